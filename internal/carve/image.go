package carve

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"

	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/text"
)

// mostUnreadable bounds the memory for the list of unreadable extents.
const mostUnreadable = 1 << 18

// An Image is what captures are sought in. It is only ever read.
type Image struct {
	Data io.ReaderAt
	Size int64
	// file and origin are set by Open.
	file   *os.File
	origin atomicfile.Origin
}

// Open opens a file or a block device.
func Open(path string) (*Image, error) {
	info, err := os.Stat(path) // before opening, which would wait for a pipe's writer
	switch {
	case err != nil:
		return nil, atomicfile.Blame("open", path, err)
	case info.IsDir():
		return nil, atomicfile.Blame("read", path, errors.New("it is a directory, not an image"))
	case !filestat.IsStored(info):
		return nil, atomicfile.Blame("read", path, errors.New("it is neither a file nor a block device: save it to a file"))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekEnd) // Stat gives no size for a device
	if err != nil {
		file.Close()
		return nil, err
	}
	origin := atomicfile.Origin{Info: info, Rights: new(access.Of(file, info))}
	return &Image{Data: file, Size: size, file: file, origin: origin}, nil
}

// Origin describes an image from Open, for files that must be no more open than it.
func (m *Image) Origin() atomicfile.Origin { return m.origin }

// Close closes an image from Open.
func (m *Image) Close() error { return m.file.Close() }

// A disk reads an image, and gives zeros for the sectors that cannot be read. It is safe for concurrent use.
type disk struct {
	ctx   context.Context
	image *Image
	// onRead, if set, is told each new furthest offset.
	onRead func(offset int64)

	mutex    sync.Mutex
	furthest int64
	// unreadable sectors are never tried again, since that wears out a failing disk.
	unreadable extentSet
	// failure is why no more can be read.
	failure error
}

// ReadAt implements io.ReaderAt.
func (d *disk) ReadAt(p []byte, offset int64) (int, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	size := int(max(0, min(int64(len(p)), d.image.Size-offset)))
	for done := 0; done < size && d.failure == nil; {
		done += d.readSome(p[done:size], offset+int64(done))
	}
	if d.failure != nil {
		return 0, d.failure
	}
	end := min(offset+int64(size), d.image.Size)
	if end > d.furthest && d.onRead != nil {
		d.furthest = end
		d.onRead(end)
	}
	if size < len(p) {
		return size, io.EOF
	}
	return size, nil
}

// readSome fills the start of p, up to the edge of an extent that is known to be unreadable, and says how much.
func (d *disk) readSome(p []byte, offset int64) int {
	d.failure = d.ctx.Err()
	ahead := d.unreadable.from(offset)
	switch {
	case len(ahead) > 0 && ahead[0].Offset <= offset:
		p = p[:min(int64(len(p)), ahead[0].End()-offset)]
		clear(p)
		return len(p)
	case len(ahead) > 0:
		p = p[:min(int64(len(p)), ahead[0].Offset-offset)]
	}
	n, _ := d.image.Data.ReadAt(p, offset) // readSector will meet the error again
	for n < len(p) && d.failure == nil {
		sectorEnd := min(int64(len(p)), nextMultiple(offset+int64(n), sectorSize)-offset)
		d.failure = d.readSector(p[n:sectorEnd], offset+int64(n))
		n = int(sectorEnd)
	}
	return n
}

// readSector reads bytes that lie in one sector.
func (d *disk) readSector(p []byte, offset int64) error {
	n, err := d.image.Data.ReadAt(p, offset)
	switch {
	case n == len(p):
		return d.ctx.Err()
	case err == io.EOF:
		return fmt.Errorf("the image has shrunk: it ends before byte %s", text.Number(offset+int64(n)))
	case isGone(err):
		return err
	case len(d.unreadable) >= mostUnreadable:
		return fmt.Errorf("more than %s stretches cannot be read: %w", text.Number(mostUnreadable), err)
	}
	clear(p)
	end := nextMultiple(offset, sectorSize)
	d.unreadable.add(between(end-sectorSize, min(end, d.image.Size)))
	return d.ctx.Err()
}

// isGone tells the loss of the whole device from that of a sector.
func isGone(err error) bool {
	return errors.Is(err, syscall.ENODEV) || errors.Is(err, syscall.ENXIO) || errors.Is(err, fs.ErrClosed)
}

// peek returns as much of an extent as the image has. After a failure, which err will return, that is nothing.
func (d *disk) peek(e Extent) []byte {
	b := make([]byte, e.Length)
	n, _ := d.ReadAt(b, e.Offset)
	return b[:n]
}

func (d *disk) err() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.failure
}

func (d *disk) isUnreadable(e Extent) bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.unreadable.overlaps(e)
}

// findZeroCluster returns where a cluster's worth of zeros first starts, in an extent or just after it.
func (d *disk) findZeroCluster(e Extent) (int64, bool) {
	zeros := make([]byte, usualCluster)
	for at := e.Offset; at < e.End(); at += chunkSize {
		chunk := d.peek(Extent{Offset: at, Length: min(chunkSize, e.End()-at) + usualCluster})
		index := bytes.Index(chunk, zeros)
		if index >= 0 {
			return at + int64(index), true
		}
	}
	return 0, false
}

// from reads the rest of the image.
func (d *disk) from(offset int64) *io.SectionReader {
	return io.NewSectionReader(d, offset, d.image.Size-offset)
}

// read reads some extents, one after the other.
func (d *disk) read(extents []Extent) io.Reader {
	parts := make([]io.Reader, len(extents))
	for i, e := range extents {
		parts[i] = io.NewSectionReader(d, e.Offset, e.Length)
	}
	return io.MultiReader(parts...)
}
