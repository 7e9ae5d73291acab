package main

import (
	"io/fs"
	"os"

	"golang.org/x/term"

	"example.com/pcapmend/internal/input/capturefile"
)

// openInput opens a file or standard input, unless it is a terminal.
func openInput(path string) (*capturefile.File, error) {
	in, err := capturefile.Open(path)
	if err != nil {
		return nil, err
	}
	if in.Origin().Info.Mode()&fs.ModeCharDevice != 0 && isTerminal(in.Unwrap()) {
		in.Close()
		return nil, usageError("a capture is not read from a terminal: name a file, or pipe it in")
	}
	return in, nil
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }
