package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"
)

func asUsageError(_ *cli.Context, err error, _ bool) error { return usageError(err.Error()) }

// suggest names the choice that a word is most likely a slip for, if any.
func suggest(word string, choices []string, prefix string) string {
	const tooFar, longestSlip = 3, 64 // edits and letters
	if len(word) > longestSlip {
		return ""
	}
	best := ""
	least := tooFar
	for _, choice := range choices {
		distance := editDistance(strings.ToLower(word), choice)
		if len(word) > 2 && (strings.HasPrefix(choice, word) || strings.HasSuffix(choice, "-"+word)) {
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

// editDistance counts two neighbouring letters in the wrong order as one edit, since that is the commonest slip.
func editDistance(typed, word string) int {
	distance := smetrics.WagnerFischer(typed, word, 1, 1, 1)
	for i := range len(typed) - 1 {
		exchanged := typed[:i] + string([]byte{typed[i+1], typed[i]}) + typed[i+2:]
		distance = min(distance, 1+smetrics.WagnerFischer(exchanged, word, 1, 1, 1))
	}
	return distance
}

// arrange puts a command's flags before its file names, where the flag library
// needs them. It also returns the command's name and a space, for messages.
func arrange(app *cli.App, args []string) (arranged []string, name string, err error) {
	if len(args) < 2 {
		return nil, "", usageError("give a command: convert, repair, inspect, merge, batch, carve or report")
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
	if err == nil && runtime.GOOS == "windows" {
		files, err = expandInputs(command.Name, files)
	}
	return slices.Concat(args[:2], flags, []string{"--"}, files), command.Name + " ", err
}

func unknownCommand(app *cli.App, word string) error {
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
	}
	hint := suggest(word, names, "")
	if hint == "" {
		hint = ": start with convert, repair, inspect, merge, batch, carve or report"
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
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		if arg == "--" {
			return flags, append(files, args...), nil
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
		case !known:
			apart, ok := splitShortFlags(arg, takesValue)
			// With one dash, the start of a long flag is more likely a slip than a short flag with its value.
			isShortened := func(long string) bool { return len(name) > 2 && strings.HasPrefix(long, name) }
			if !ok || slices.ContainsFunc(names, isShortened) {
				return nil, nil, usageError(fmt.Sprintf("unknown flag %s%s", arg, suggest(name, names, "--")))
			}
			args = append(apart, args...)
		case hasValue || !needsValue:
			flags = append(flags, arg)
		case len(args) == 0:
			return nil, nil, usageError(arg + " needs a value")
		default:
			flags = append(flags, arg, args[0])
			args = args[1:]
		}
	}
	return flags, files, nil
}

// splitShortFlags takes apart short flags that are written as one word, such as -qf, -j4 or -foFILE.
func splitShortFlags(arg string, takesValue map[string]bool) (apart []string, ok bool) {
	for i := 1; i < len(arg); i++ {
		letter, rest := arg[i:i+1], arg[i+1:]
		needsValue, known := takesValue[letter]
		if !known && letter != "h" {
			return nil, false
		}
		apart = append(apart, "-"+letter)
		if needsValue && rest != "" {
			return append(apart, rest), true
		}
	}
	return apart, true
}
