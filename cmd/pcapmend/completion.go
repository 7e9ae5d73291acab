package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
)

// The scripts are static, so that pressing Tab never runs the program.
var completers = map[string]func(io.Writer, []*cli.Command){
	"bash": completeBash,
	"zsh":  completeZsh,
	"fish": completeFish,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:        "completion",
		Usage:       "print the completion script for a shell",
		UsageText:   "pcapmend completion bash|zsh|fish",
		Description: "The script is static, so pressing Tab never runs pcapmend.",
		Action: func(c *cli.Context) error {
			complete := completers[c.Args().First()]
			if complete == nil || c.NArg() != 1 {
				return usageError("name one shell: bash, zsh or fish")
			}
			var script strings.Builder
			complete(&script, c.App.VisibleCommands())
			_, err := io.WriteString(os.Stdout, script.String())
			return err
		},
	}
}

// valuesOf returns the words to offer for a flag, separated by spaces.
func valuesOf(flag string) string {
	switch flag {
	case "link-type":
		return strings.Join(commonLinkTypes, " ")
	case "zone":
		return "local UTC"
	case "snaplen":
		return "96 1514 65535 262144"
	case "variant":
		return strings.Join(variantNames(), " ")
	}
	return strings.Join(choices[flag], " ")
}

func completeBash(w io.Writer, commands []*cli.Command) {
	var names []string
	var cases strings.Builder
	for _, command := range commands {
		names = append(names, command.Name)
		flags := "--help"
		for _, doc := range documentFlags(command) {
			flags += " --" + doc.long
			if valuesOf(doc.long) != "" {
				fmt.Fprintf(&cases, "\t%s:--%s:*) words='%s' ;;\n", command.Name, doc.long, valuesOf(doc.long))
			}
		}
		fmt.Fprintf(&cases, "\t%s:*:-*) words='%s' ;;\n", command.Name, flags)
	}
	fmt.Fprintf(w, `_pcapmend() {
	local words= current=${COMP_WORDS[COMP_CWORD]}
	case ${COMP_WORDS[1]}:${COMP_WORDS[COMP_CWORD-1]}:$current in
%s	completion:completion:*) words='bash zsh fish' ;;
	esac
	((COMP_CWORD == 1)) && words='%s --help --version'
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _pcapmend pcapmend
`, &cases, strings.Join(names, " "))
}

func completeZsh(w io.Writer, commands []*cli.Command) {
	escape := strings.NewReplacer("'", `'\''`, ":", `\:`, "[", `\[`, "]", `\]`).Replace
	fmt.Fprint(w, "#compdef pcapmend\nif ((CURRENT == 2)); then\n\tlocal -a subcommands=(\n")
	for _, command := range commands {
		fmt.Fprintf(w, "\t\t'%s:%s'\n", command.Name, escape(command.Usage))
	}
	fmt.Fprint(w, `	)
	_describe command subcommands
	return
fi
shift words
((CURRENT--))
case $words[1] in
completion) _values shell bash zsh fish ;;
`)
	for _, command := range commands {
		if command.Name == "completion" {
			continue
		}
		fmt.Fprintf(w, "%s) _arguments \\\n", command.Name)
		for _, doc := range documentFlags(command) {
			action := ""
			switch {
			case doc.takesFile:
				action = ":file:_files"
			case doc.value != "":
				action = ":value:(" + valuesOf(doc.long) + ")"
			}
			fmt.Fprintf(w, "\t'*--%s[%s]%s' \\\n", doc.long, escape(doc.usage), action)
			if doc.short != "" {
				fmt.Fprintf(w, "\t'-%s[%s]%s' \\\n", doc.short, escape(doc.usage), action)
			}
		}
		fmt.Fprintln(w, "\t'*:file:_files' ;;")
	}
	fmt.Fprintln(w, "esac")
}

func completeFish(w io.Writer, commands []*cli.Command) {
	escape := strings.NewReplacer("'", `\'`).Replace
	for _, command := range commands {
		fmt.Fprintf(w, "complete -c pcapmend -f -n __fish_use_subcommand -a %s -d '%s'\n",
			command.Name, escape(command.Usage))
		for _, doc := range documentFlags(command) {
			fmt.Fprintf(w, "complete -c pcapmend -n '__fish_seen_subcommand_from %s' -l %s -d '%s'",
				command.Name, doc.long, escape(doc.usage))
			if doc.short != "" {
				fmt.Fprint(w, " -s ", doc.short)
			}
			switch {
			case doc.takesFile:
				fmt.Fprint(w, " -r")
			case doc.value != "":
				fmt.Fprintf(w, " -x -a '%s'", valuesOf(doc.long))
			}
			fmt.Fprintln(w)
		}
	}
	fmt.Fprintln(w, "complete -c pcapmend -f -n '__fish_seen_subcommand_from completion' -a 'bash zsh fish'")
}
