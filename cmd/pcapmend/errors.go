package main

import (
	"errors"
	"fmt"
	"os"

	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

type usageError string

func (e usageError) Error() string { return string(e) }

func isUsageError(err error) bool {
	_, ok := errors.AsType[usageError](err)
	return ok
}

// complain prints an error that is about an input, or about none if that is empty.
func complain(input string, err error) {
	if err == errInterrupted {
		input = ""
	}
	fmt.Fprintln(os.Stderr, "pcapmend:", report.Complaint(input, err))
}

// fail ends a command with a complaint, and with advice if there is any.
func fail(input string, err error, advice string) error {
	complain(input, err)
	if advice != "" {
		fmt.Fprintln(os.Stderr, advice)
	}
	return failed
}

// manyInputsAdvice names the commands that take several inputs, which are given as they are typed in a shell.
func manyInputsAdvice(inputs string) string {
	return fmt.Sprintf(`"pcapmend merge %s -o OUTPUT" makes one capture of them, and `+
		`"pcapmend batch %[1]s --out-dir DIR" one of each`, inputs)
}

// secondInputAdvice is for someone who may have meant two inputs, as a shell's *.pcap gives them.
func secondInputAdvice(first, second string) string {
	return fmt.Sprintf("%s is a capture, but as the second name it would be the output\n"+
		"for several inputs, %s\n"+
		"if it is meant to be overwritten, --force replaces it",
		report.InputName(second), manyInputsAdvice(text.ShellWord(first)+" "+text.ShellWord(second)))
}
