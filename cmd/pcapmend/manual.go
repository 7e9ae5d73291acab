package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
)

func manualCommand() *cli.Command {
	return &cli.Command{
		Name:        "manual",
		Usage:       "print the manual page, in roff",
		UsageText:   "pcapmend manual > pcapmend.1",
		Description: "Packages install it as pcapmend(1).",
		Action: func(c *cli.Context) error {
			_, err := io.WriteString(os.Stdout, manual(c.App))
			return err
		},
	}
}

func manual(app *cli.App) string {
	escape := strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`).Replace
	var page strings.Builder
	prose := func(description string) {
		for _, paragraph := range paragraphs(description) {
			fmt.Fprintf(&page, ".PP\n%s\n", escape(paragraph))
		}
	}
	fmt.Fprintf(&page, ".TH PCAPMEND 1 \"\" \"pcapmend %s\" \"User Commands\"\n.ad l\n", app.Version)
	fmt.Fprintf(&page, ".SH NAME\npcapmend \\- %s\n.SH SYNOPSIS\n.nf\n", app.Usage)
	for _, command := range app.VisibleCommands() {
		fmt.Fprintln(&page, escape(command.UsageText))
	}
	page.WriteString(".fi\n.SH DESCRIPTION\n")
	prose(app.Description)
	page.WriteString(".SH COMMANDS\n")
	for _, command := range app.VisibleCommands() {
		fmt.Fprintf(&page, ".SS %s: %s\n", command.Name, escape(command.Usage))
		prose(command.Description)
		for _, doc := range documentFlags(command) {
			fmt.Fprintf(&page, ".TP\n\\fB%s\\fR\n%s\n", escape(doc.synopsis()), escape(doc.usage))
		}
	}
	page.WriteString(".SH EXAMPLES\n")
	for _, command := range app.VisibleCommands() {
		for _, e := range examples[command.Name] {
			fmt.Fprintf(&page, ".TP\nTo %s:\n\\fB%s\\fR\n", escape(e.purpose), escape(e.command))
		}
	}
	page.WriteString(".SH SEE ALSO\n.BR editcap (1),\n.BR tcpdump (8),\n.I /usr/share/doc/pcapmend\n")
	return page.String()
}
