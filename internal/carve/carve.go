// Package carve finds the captures in a disk image or any other blob, and writes each as its own file.
//
// Carving is recovery with no help from the file system, by content alone. It takes four steps.
//
//  1. The scanner reads the image once and finds leads: file headers, compressed streams, and records in a row.
//  2. From a lead, the records are followed for as long as each ends where the next starts. That gives a chain. A file
//     that lies in one piece is one chain, and one that lies in several extents has a chain in each.
//  3. Chains are joined. An extent mostly ends inside a record, and the record's length says at which offset in a
//     cluster the next chain must start. Of the chains that start there and go on with the clock, the record's
//     checksum picks one, or else the likeness of the packets does. In doubt they stay apart, and the later one is a
//     fragment, which borrows the file header of the capture whose clock it continues. Two captures of the same
//     packets need more care, which twins.go explains.
//  4. Package convert repairs and writes the bytes of each capture, as it would a file's.
//
// So this package decides only where a capture lies and what it is called. Package framing reads the record headers.
package carve

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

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
	// OnCapture must be set. It is told of each capture: of whole ones soon after they are found, and of the others later.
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
	options  Options
	formats  *format.Set
	detector *format.Detector
	disk     *disk
	scanner  *scanner
	// claimed is the end of the last capture, before which the scan does not go on.
	claimed int64
	// whole holds the latest traces that look like whole files, and waiting the chains that may yet be joined.
	whole   []*trace
	waiting []*chain
	// days holds those on which the chains so far were captured.
	days map[captureDay]bool
	// donors are the captures so far that can lend their file headers.
	donors []*donor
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
	c.days = map[captureDay]bool{}
	c.detector = c.formats.Detector(format.Hints{})
	c.scanner = newScanner(d, c.formats)
	scanned, err := c.scan(ctx)
	if err == nil {
		err = c.publishRest(ctx)
	}
	return Result{Scanned: scanned, Unreadable: d.unreadable}, cmp.Or(ctx.Err(), d.err(), err)
}

// scan examines every lead that is not in a capture already, and returns how far it came.
func (c *carver) scan(ctx context.Context) (int64, error) {
	size := c.disk.image.Size
	for at := int64(0); at < size; {
		if err := c.publishWhole(ctx, at-settlingDistance); err != nil {
			return at, err
		}
		to := size
		if len(c.whole) > 0 {
			to = min(to, at+settlingDistance)
		}
		l, ok, err := c.scanner.find(at, to)
		if err != nil {
			return at, err
		}
		if !ok {
			at = to
			continue
		}
		found, err := c.examine(ctx, l)
		if err != nil {
			return l.offset, err
		}
		if !found {
			c.scanner.throttles[l.kind].noteFalseLead(l.offset)
		}
		at = max(l.offset+1, c.claimed)
	}
	return size, nil
}

// MakeDestination makes a directory for the captures, if it passes CheckDestination.
func (m *Image) MakeDestination(dir string) error {
	// The files' names are joined to the cleaned path, which is another place if ".." follows a symbolic link.
	if err := cmp.Or(m.CheckDestination(dir), m.CheckDestination(filepath.Clean(dir))); err != nil {
		return err
	}
	return atomicfile.Blame("create", dir, os.MkdirAll(dir, 0o777))
}

// CheckDestination refuses a path, which need not exist yet, if writing there would change the image.
func (m *Image) CheckDestination(path string) error {
	for existing := path; ; existing = parentOf(existing) {
		_, err := os.Stat(existing)
		switch {
		case err == nil && m.holds(existing):
			return atomicfile.Blame("write", path, ErrOnImage)
		case err == nil, existing == parentOf(existing):
			return nil
		}
	}
}

// parentOf takes the last element off a path. Unlike filepath.Dir, it leaves ".." for the system to follow.
func parentOf(path string) string {
	parent, _ := filepath.Split(strings.TrimRight(filepath.ToSlash(path), "/"))
	return cmp.Or(parent, ".")
}
