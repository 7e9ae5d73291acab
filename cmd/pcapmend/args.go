package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"
)

func asUsageError(_ *cli.Context, err error, _ bool) error { return usageError(err.Error()) }

// suggest names the choice that a word is most likely a slip for, if any.
func suggest(word string, choices []string, prefix string) string {
	const tooFar = 3 // edits
	best := ""
	least := tooFar
	for _, choice := range choices {
		distance := smetrics.WagnerFischer(strings.ToLower(word), choice, 1, 1, 1)
		if len(word) > 2 && strings.HasPrefix(choice, word) {
			distance = 1
		}
		if distance < least && distance < len(choice)-1 {
			best = choice
			least = distance
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %s%s?", prefix, best)
}

// arrange puts a command's flags before its file names, where the flag library
// needs them. It also returns the command's name and a space, for messages.
func arrange(app *cli.App, args []string) (arranged []string, name string, err error) {
	if len(args) < 2 {
		return nil, "", usageError("give a command: convert, repair, inspect, batch, carve or report")
	}
	switch args[1] {
	case "help":
		if len(args) == 2 {
			return []string{args[0], "--help"}, "", nil
		}
		args = []string{args[0], args[2], "--help"}
	case "-h", "-help", "--help":
		return args[:2], "", nil
	case "version", "-v", "-V", "-version", "--version":
		return []string{args[0], "--version"}, "", nil
	}
	command := app.Command(args[1])
	if command == nil {
		return nil, "", unknownCommand(app, args[1])
	}
	flags, files, err := separate(command, args[2:])
	return slices.Concat(args[:2], flags, []string{"--"}, files), command.Name + " ", err
}

func unknownCommand(app *cli.App, word string) error {
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
	}
	hint := suggest(word, names, "")
	if hint == "" {
		hint = ": start with convert, repair, inspect, batch, carve or report"
	}
	return usageError(fmt.Sprintf("unknown command %q%s", word, hint))
}

// flagsOf returns the names of a command's flags, and says which take a value.
func flagsOf(command *cli.Command) (names []string, takesValue map[string]bool) {
	takesValue = map[string]bool{}
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			names = append(names, name)
			takesValue[name] = flag.(cli.DocGenerationFlag).TakesValue()
		}
	}
	return names, takesValue
}

func separate(command *cli.Command, args []string) (flags, files []string, err error) {
	names, takesValue := flagsOf(command)
	for i := 0; i < len(args); i++ {
		arg := args[i]
		if arg == "--" {
			return flags, append(files, args[i+1:]...), nil
		}
		if arg == "-" || !strings.HasPrefix(arg, "-") {
			files = append(files, arg)
			continue
		}
		name, _, hasValue := strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
		needsValue, known := takesValue[name]
		switch {
		case name == "h" || name == "help":
			return []string{"--help"}, nil, nil
		case !known && isLetterAndNumber(name) && takesValue[name[:1]]:
			flags = append(flags, arg[:2], arg[2:])
		case !known:
			return nil, nil, usageError(fmt.Sprintf("unknown flag %s%s", arg, suggest(name, names, "--")))
		case hasValue || !needsValue:
			flags = append(flags, arg)
		case i+1 == len(args):
			return nil, nil, usageError(arg + " needs a value")
		default:
			i++
			flags = append(flags, arg, args[i])
		}
	}
	return flags, files, nil
}

// isLetterAndNumber reports whether a flag may be a short one with its value, as in -j4.
func isLetterAndNumber(name string) bool {
	return len(name) > 1 && strings.Trim(name[1:], "0123456789") == ""
}
