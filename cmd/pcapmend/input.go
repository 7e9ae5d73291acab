package main

import (
	"io/fs"
	"os"
	"sync/atomic"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

// An input is a file or standard input, which counts what is read for the progress bar.
type input struct {
	path   string
	file   *os.File
	origin atomicfile.Origin
	read   atomic.Int64
	// peeked is what was read to see whether a stream is an archive. It is read again first.
	peeked []byte
}

func openInput(path string) (*input, error) {
	in := &input{path: path, file: os.Stdin}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.file = file
	}
	info, err := in.file.Stat()
	if err == nil && info.Mode()&fs.ModeCharDevice != 0 && isTerminal(in.file) {
		err = usageError("a capture is not read from a terminal: name a file, or pipe it in")
	}
	if err != nil {
		in.Close()
		return nil, err
	}
	in.origin = atomicfile.OriginOf(in.file)
	return in, nil
}

func (in *input) Read(p []byte) (int, error) {
	if len(in.peeked) > 0 {
		n := copy(p, in.peeked)
		in.peeked = in.peeked[n:]
		in.read.Add(int64(n))
		return n, nil
	}
	n, err := in.file.Read(p)
	in.read.Add(int64(n))
	return n, err
}

// ReadAt spares the formats that need random access a temporary file.
func (in *input) ReadAt(p []byte, offset int64) (int, error) { return in.file.ReadAt(p, offset) }

// Stat and Origin tell package convert what it reads, and how open the outputs may be.
func (in *input) Stat() (fs.FileInfo, error) { return in.origin.Info, nil }
func (in *input) Origin() atomicfile.Origin  { return in.origin }

// size is zero if it is not known.
func (in *input) size() int64 {
	if in.origin.Info.Mode().IsRegular() {
		return in.origin.Info.Size()
	}
	return 0
}

func (in *input) Close() {
	if in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
}
