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
		// The flag library's mark for the name of a value is a pair of backquotes.
		if parts := strings.Split(doc.usage, "`"); len(parts) == 3 {
			doc.value = parts[1]
			doc.usage = strings.TrimPrefix(strings.Join(parts, ""), parts[1]+": ")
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

// The widths of help, and the columns where the meanings of commands and flags start.
const (
	usualWidth, widestHelp                  = 80, 100
	commandColumn, flagColumn, narrowColumn = 14, 24, 6
)

// A helpPage lays out help for some width.
type helpPage struct {
	out   io.Writer
	width int
}

// printHelp replaces the library's templates, whose columns do not fit a terminal. The library dictates its arguments.
func printHelp(w io.Writer, _ string, subject any) {
	page := helpPage{out: w, width: min(cmp.Or(columns(os.Stdout), usualWidth), widestHelp)}
	switch s := subject.(type) {
	case *cli.App:
		page.head("pcapmend: "+s.Usage, s.UsageText, s.Description)
		fmt.Fprintln(w, "\nCommands:")
		for _, command := range s.VisibleCommands() {
			page.entry(command.Name, command.Usage, commandColumn)
		}
		page.paragraph(`"pcapmend COMMAND --help" lists a command's flags, and --version prints the version.`)
	case *cli.Command:
		page.head("pcapmend "+s.Name+": "+s.Usage, s.UsageText, s.Description)
		for i, doc := range documentFlags(s) {
			if i == 0 {
				fmt.Fprintln(w, "\nFlags:")
			}
			page.entry(doc.synopsis(), doc.usage, flagColumn)
		}
		fmt.Fprintln(w, "\nExamples:")
		for _, e := range examples[s.Name] {
			fmt.Fprint(w, wrap(e.purpose, page.width, "  # ", "  # "), wrapCommand(e.command, page.width))
		}
	}
}

// wrapCommand breaks a command line with backslashes, so that it can still be pasted into a shell.
func wrapCommand(command string, width int) string {
	const continuation = ` \`
	lines := strings.TrimSuffix(wrap(command, width-len(continuation), "  ", "    "), "\n")
	return strings.ReplaceAll(lines, "\n", continuation+"\n") + "\n"
}

func (p helpPage) head(title, usage, description string) {
	fmt.Fprintf(p.out, "%s\nUsage:\n  %s\n", wrap(title, p.width, "", "  "), strings.ReplaceAll(usage, "\n", "\n  "))
	for _, paragraph := range paragraphs(description) {
		p.paragraph(paragraph)
	}
}

func (p helpPage) paragraph(s string) { fmt.Fprint(p.out, "\n", wrap(s, p.width, "", "")) }

func (p helpPage) entry(term, meaning string, column int) {
	if p.width < 2*column+10 { // the meaning would get too little of the line
		column = narrowColumn
	}
	term = "  " + term
	if len(term)+2 > column {
		fmt.Fprintln(p.out, term)
		term = ""
	}
	fmt.Fprint(p.out, wrap(meaning, p.width, fmt.Sprintf("%-*s", column, term), strings.Repeat(" ", column)))
}
