// Package capturefile opens one input as the commands that take a single capture do. The input is a file or standard
// input, and is either the capture itself or a tar or zip archive that holds exactly one.
package capturefile

import (
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
)

// A File is an open input. It counts what is read, for a progress bar.
type File struct {
	path   string
	file   *os.File
	origin atomicfile.Origin
	read   atomic.Int64
	// stream is the file, after whatever was read of it to see whether it is an archive.
	stream io.Reader
}

// Open opens a path, or standard input for "-". It reads nothing yet.
func Open(path string) (*File, error) {
	in := &File{path: path, file: os.Stdin}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.file = file
	}
	if _, err := in.file.Stat(); err != nil {
		in.Close()
		return nil, err
	}
	in.stream = in.file
	in.origin = atomicfile.OriginOf(in.file)
	return in, nil
}

// RepairedPath returns where the repair of an input goes if no output is named. The target must have its format set.
func RepairedPath(input string, target convert.Target) string {
	return filename.Repaired(archive.TrimExtension(input), string(target.Format), target.Compression)
}

func (in *File) Read(p []byte) (int, error) {
	n, err := in.stream.Read(p)
	in.read.Add(int64(n))
	return n, err
}

// ReadAt spares the formats that need random access a temporary file.
func (in *File) ReadAt(p []byte, offset int64) (int, error) { return in.file.ReadAt(p, offset) }

// Stat tells package convert what it reads.
func (in *File) Stat() (fs.FileInfo, error) { return in.origin.Info, nil }

// Origin says how open the outputs may be.
func (in *File) Origin() atomicfile.Origin { return in.origin }

// Unwrap returns the system's file, for questions about it. It must not be read.
func (in *File) Unwrap() *os.File { return in.file }

// Size is zero if it is not known.
func (in *File) Size() int64 {
	if in.origin.Info.Mode().IsRegular() {
		return in.origin.Info.Size()
	}
	return 0
}

// BytesRead may be called while another goroutine reads.
func (in *File) BytesRead() int64 { return in.read.Load() }

// Close leaves standard input open.
func (in *File) Close() {
	if in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
}
