// Package carve finds the captures in a disk image or any other blob, and writes each as its own file.
//
// It decides only where a capture starts and ends, and what it is called. The scanner finds leads. From each, a
// format's decoder reads records, which are gathered into chains. Those that belong together are joined, and package
// convert repairs and writes their bytes as it would a file's.
package carve

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/variants"
)

// ErrOnImage is wrapped by the error for a path that must not be written, because it lies on the image.
var ErrOnImage = errors.New("it is on the disk that is being carved, where writing would destroy deleted files")

// Options say where captures go.
type Options struct {
	// Dir is made if it does not exist.
	Dir string
	// Force replaces files, and DryRun writes none.
	Force, DryRun bool
	// LinkType, if set, is that of the fragments whose packets do not tell theirs.
	LinkType *variants.LinkType
	// OnCapture must be set. It is told of each capture: of whole ones as they are found, and of the others later.
	// An error ends the run.
	OnCapture func(Capture) error
	// OnProgress, if set, is told how far into the image reading has come.
	OnProgress func(offset int64)
}

// A Result says how the scan went.
type Result struct {
	// Scanned is less than the image's size only after an error.
	Scanned int64
	// Unreadable holds the sectors that could not be read.
	Unreadable []Extent
}

// A carver is one scan of an image.
type carver struct {
	options Options
	formats *format.Set
	disk    *disk
	scanner *scanner
	// claimed holds the bytes ahead of the scan that belong to a capture already.
	claimed extentSet
	// waiting holds the chains that may yet be joined.
	waiting []*chain
	// cluster is the largest unit on which all the files so far have started.
	cluster int64
}

// Run carves an image. After an error, the files that were written stay, and each of them is whole.
func Run(ctx context.Context, image *Image, options Options) (Result, error) {
	if !options.DryRun {
		if err := image.MakeDestination(options.Dir); err != nil {
			return Result{}, err
		}
	}
	d := &disk{ctx: ctx, image: image, onRead: options.OnProgress}
	c := &carver{options: options, formats: all.Formats(nil), disk: d, cluster: usualCluster}
	c.scanner = newScanner(d, c.formats)
	scanned, err := c.scan(ctx)
	if err == nil {
		err = c.publishWaiting(ctx)
	}
	return Result{Scanned: scanned, Unreadable: d.unreadable}, cmp.Or(ctx.Err(), d.err(), err)
}

// scan examines every lead that is not in a capture already, and returns how far it came.
func (c *carver) scan(ctx context.Context) (int64, error) {
	size := c.disk.image.Size
	for at := int64(0); at < size; {
		c.claimed = c.claimed.from(at)
		next := Extent{Offset: size}
		if len(c.claimed) > 0 {
			next = c.claimed[0]
		}
		l, ok, err := c.scanner.find(at, next.Offset)
		if err != nil {
			return at, err
		}
		if !ok {
			at = next.End()
			continue
		}
		found, err := c.examine(ctx, l)
		if err != nil {
			return l.offset, err
		}
		if !found {
			c.scanner.throttles[l.kind].noteFalseLead(l.offset)
		}
		at = l.offset + 1
	}
	return size, nil
}

// MakeDestination makes a directory for the captures, if it passes CheckDestination.
func (m *Image) MakeDestination(dir string) error {
	if err := m.CheckDestination(dir); err != nil {
		return err
	}
	return atomicfile.Blame("create", dir, os.MkdirAll(dir, 0o777))
}

// CheckDestination refuses a path, which need not exist yet, if writing there would change the image.
func (m *Image) CheckDestination(path string) error {
	for existing := path; ; existing = filepath.Dir(existing) {
		info, err := os.Stat(existing)
		switch {
		case err == nil && m.holds(info):
			return atomicfile.Blame("write", path, ErrOnImage)
		case err == nil, existing == filepath.Dir(existing):
			return nil
		}
	}
}
