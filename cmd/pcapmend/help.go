package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
)

// A flagDoc is a flag as help, completion and the manual show it.
type flagDoc struct {
	long, short, value, usage string
	takesFile                 bool
}

func documentFlags(command *cli.Command) (docs []flagDoc) {
	for _, flag := range command.Flags {
		if flag == cli.HelpFlag {
			continue
		}
		names := append(flag.Names(), "")
		doc := flagDoc{long: names[0], short: names[1], usage: flag.(cli.DocGenerationFlag).GetUsage()}
		if parts := strings.Split(doc.usage, "`"); len(parts) == 3 {
			doc.value, doc.usage = parts[1], strings.TrimPrefix(strings.Join(parts, ""), parts[1]+": ")
		}
		if s, ok := flag.(*cli.StringFlag); ok {
			doc.takesFile = s.TakesFile
		}
		docs = append(docs, doc)
	}
	return docs
}

func (d flagDoc) synopsis() string {
	s := strings.TrimSpace("--" + d.long + " " + d.value)
	if d.short != "" {
		return "-" + d.short + ", " + s
	}
	return s
}

func paragraphs(s string) []string {
	all := strings.Split(s, "\n\n")
	for i := range all {
		all[i] = strings.ReplaceAll(all[i], "\n", " ")
	}
	return all
}

// printHelp replaces the library's templates, whose columns do not fit a terminal.
func printHelp(w io.Writer, _ string, subject any) {
	width := min(cmp.Or(columns(os.Stdout), 80), 100)
	head := func(usage, usageText, description string) {
		fmt.Fprintf(w, "%s\nUsage:\n  %s\n", wrap(usage, width, "", "  "), strings.ReplaceAll(usageText, "\n", "\n  "))
		for _, paragraph := range paragraphs(description) {
			fmt.Fprint(w, "\n", wrap(paragraph, width, "", ""))
		}
	}
	entry := func(term, meaning string, column int) {
		if width < 2*column+10 {
			column = 6
		}
		if term = "  " + term; len(term)+2 > column {
			fmt.Fprintln(w, term)
			term = ""
		}
		fmt.Fprint(w, wrap(meaning, width, fmt.Sprintf("%-*s", column, term), strings.Repeat(" ", column)))
	}
	switch s := subject.(type) {
	case *cli.App:
		head("pcapmend: "+s.Usage, s.UsageText, s.Description)
		fmt.Fprintln(w, "\nCommands:")
		for _, command := range s.VisibleCommands() {
			entry(command.Name, command.Usage, 14)
		}
		fmt.Fprint(w, "\n", wrap(`"pcapmend COMMAND --help" lists a command's flags, and --version prints the version.`, width, "", ""))
	case *cli.Command:
		head("pcapmend "+s.Name+": "+s.Usage, s.UsageText, s.Description)
		for i, doc := range documentFlags(s) {
			if i == 0 {
				fmt.Fprintln(w, "\nFlags:")
			}
			entry(doc.synopsis(), doc.usage, 24)
		}
	}
}
