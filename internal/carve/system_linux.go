package carve

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// nextData skips the hole of a sparse file that an offset lies in, if it does.
func (m *Image) nextData(offset int64) int64 {
	if m.file == nil {
		return offset
	}
	data, err := m.file.Seek(offset, unix.SEEK_DATA)
	switch {
	case errors.Is(err, syscall.ENXIO):
		return m.Size
	case err != nil:
		return offset
	}
	return min(data, m.Size)
}
