package format

// This file has what a decoder needs if the input is not to be read once, as it comes.

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"example.com/pcapmend/internal/window"
)

// Stored gives random access to the rest of the input. Its offset zero is the cursor's place.
// Unless the input is a regular file or small, that means a copy in a temporary file. Earlier views become invalid.
func (c *Cursor) Stored() (*io.SectionReader, error) {
	if c.stored == nil {
		if err := c.store(); err != nil {
			return nil, err
		}
	}
	at := c.Offset() - c.storedAt
	return io.NewSectionReader(cancellable{ctx: c.Context, file: c.stored}, at, max(0, c.stored.Size()-at)), nil
}

func (c *Cursor) store() error {
	if c.OpenFile != nil {
		c.stored = c.OpenFile()
	}
	if c.stored != nil {
		c.storedAt = 0
		return nil
	}
	c.storedAt = c.Offset()
	if c.Window.Ended() {
		rest := bytes.Clone(c.Window.Bytes())
		c.stored = io.NewSectionReader(bytes.NewReader(rest), 0, int64(len(rest)))
		return nil
	}
	return c.spoolRest()
}

// spoolRest copies the rest of the input to a temporary file, and goes on reading from that.
func (c *Cursor) spoolRest() error {
	file, err := newSpool()
	if err != nil {
		return err
	}
	c.spool = file
	size, err := file.fill(c.Window)
	if err != nil {
		return err
	}
	c.stored = io.NewSectionReader(file.file, 0, size)
	c.Window.Close()
	c.Window = window.Direct(c.Context, io.NopCloser(io.NewSectionReader(file.file, 0, size)))
	c.base = c.storedAt
	return c.Window.Fill(window.Size)
}

// Expand makes the cursor show what a filter makes of the rest of the input. It is for a format's own compression.
// Earlier views become invalid.
func (c *Cursor) Expand(filter window.Filter) error {
	c.base = c.Offset()
	c.Window = c.Window.Through(filter)
	c.OpenFile = nil
	c.stored = nil
	return c.Window.Fill(ChunkSize)
}

// A cancellable fails once its context has ended, since a decoder may read much of it in one step.
type cancellable struct {
	ctx  context.Context
	file io.ReaderAt
}

func (c cancellable) ReadAt(p []byte, offset int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.file.ReadAt(p, offset)
}

// A spool is a private temporary file.
type spool struct {
	file *os.File
	// hasName says that the system did not let the file be removed while it was open.
	hasName bool
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "pcapmend-")
	if err != nil {
		return nil, spoolError(err)
	}
	// With no name, it is gone however the process ends.
	return &spool{file: file, hasName: os.Remove(file.Name()) != nil}, nil
}

// spoolError leaves out the file's path, which would be taken for that of an input or an output.
func spoolError(err error) error {
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err
	}
	return fmt.Errorf("from a pipe or compressed, this format needs a temporary file in %s: %w", os.TempDir(), err)
}

// fill writes all that is left of a window, and returns how much that was.
func (s *spool) fill(from *window.Window) (int64, error) {
	start := from.Offset()
	for {
		held := from.Bytes()
		if _, err := s.file.Write(held); err != nil {
			return 0, spoolError(err)
		}
		from.Advance(len(held))
		if from.Ended() {
			return from.Offset() - start, nil
		}
		if err := from.Await(); err != nil {
			return 0, err
		}
		if err := from.Fill(ChunkSize); err != nil {
			return 0, err
		}
	}
}

func (s *spool) remove() {
	s.file.Close()
	if s.hasName {
		os.Remove(s.file.Name())
	}
}
