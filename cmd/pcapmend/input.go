package main

import (
	"io/fs"
	"os"
	"sync/atomic"
)

// An input is a file or standard input, which counts what is read for the progress bar.
type input struct {
	file *os.File
	info fs.FileInfo
	read atomic.Int64
}

func openInput(path string) (in *input, err error) {
	in = &input{file: os.Stdin}
	if path != "-" {
		if in.file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	if in.info, err = in.file.Stat(); err == nil && in.info.Mode()&fs.ModeCharDevice != 0 && isTerminal(in.file) {
		err = usageError("a capture is not read from a terminal: name a file, or pipe it in")
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.file.Read(p)
	in.read.Add(int64(n))
	return n, err
}

func (in *input) Stat() (fs.FileInfo, error) { return in.info, nil }

// size is zero if it is not known.
func (in *input) size() int64 {
	if in.info.Mode().IsRegular() {
		return in.info.Size()
	}
	return 0
}

func (in *input) Close() {
	if in.file != os.Stdin {
		in.file.Close()
	}
}
