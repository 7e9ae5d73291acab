package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

type usageError string

func (e usageError) Error() string { return string(e) }

func isUsageError(err error) bool {
	_, ok := errors.AsType[usageError](err)
	return ok
}

func displayName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return text.Safe(path)
}

// complain prints an error, after the name of the input that it is about unless it names a file itself.
func complain(input string, err error) {
	message := err.Error()
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		message = fmt.Sprintf("cannot %s %s: %v", pathErr.Op, pathErr.Path, pathErr.Err)
	} else if input != "" && err != errInterrupted {
		message = displayName(input) + ": " + message
	}
	fmt.Fprintln(os.Stderr, "pcapmend:", text.Safe(message))
}

// adviceFor says what to do about an error, if anything can be.
func adviceFor(err error, input string, read repair.Options) string {
	_, isDamage := errors.AsType[*repair.DamageError](err)
	word := text.ShellWord(input)
	switch {
	case isDamage && errors.Is(err, repair.ErrUnsupported): // repair would skip what follows, and the error says what helps
		return ""
	case isDamage && read.Strict:
		return `this needs a repair, which --strict forbids; "pcapmend inspect ` + word + `" lists all that do`
	case isDamage:
		return `the file is damaged here: "pcapmend repair ` + word + `" keeps what follows`
	}
	return report.Advice(err)
}

// secondInputAdvice is for someone who may have meant two inputs, as a shell's *.pcap gives them.
func secondInputAdvice(first, second string) string {
	return fmt.Sprintf("%s is a capture, but as the second name it would be the output\n"+
		"for several inputs, use \"pcapmend batch %s %s --out-dir DIR\"\n"+
		"if it is meant to be overwritten, --force replaces it",
		displayName(second), text.ShellWord(first), text.ShellWord(second))
}
