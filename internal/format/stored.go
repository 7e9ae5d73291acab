package format

// This file has what a decoder needs if the input is not to be read once, as it comes.

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"example.com/pcapmend/internal/fsys/scratch"
	"example.com/pcapmend/internal/input/window"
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
	spool := new(scratch.Spool)
	if err := copyRest(spool, c.Window); err != nil {
		spool.Close()
		return err
	}
	c.stored = spool.Content()
	c.Window.Close()
	c.Window = window.Direct(c.Context, spoolReader{Reader: spool.Content(), spool: spool})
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

// A spoolReader lets a window close the spool that it reads.
type spoolReader struct {
	io.Reader
	spool *scratch.Spool
}

func (r spoolReader) Close() error {
	r.spool.Close()
	return nil
}

// copyRest writes all that is left of a window.
func copyRest(spool *scratch.Spool, from *window.Window) error {
	for {
		held := from.Bytes()
		if _, err := spool.Write(held); err != nil {
			return fmt.Errorf("from a pipe or compressed, this format needs %w", err)
		}
		from.Advance(len(held))
		if from.Ended() {
			return nil
		}
		if err := from.Await(); err != nil {
			return err
		}
		if err := from.Fill(ChunkSize); err != nil {
			return err
		}
	}
}
