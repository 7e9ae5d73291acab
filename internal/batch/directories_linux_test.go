package batch_test

import (
	"io/fs"
	"os"
	"syscall"
	"testing"

	"example.com/pcapmend/internal/fsys/atomicfile"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

// withoutAttributes is a System on which attributes go to a pipe, which refuses them.
type withoutAttributes struct {
	atomicfile.OS
	pipe *os.File
}

type handleWithoutAttributes struct {
	atomicfile.Handle
	pipe *os.File
}

func (h handleWithoutAttributes) Fd() uintptr { return h.pipe.Fd() }

func (s withoutAttributes) OpenFile(path string, flag int, mode fs.FileMode) (atomicfile.Handle, error) {
	file, err := s.OS.OpenFile(path, flag, mode)
	if info, statErr := os.Stat(path); err != nil || statErr != nil || !info.IsDir() {
		return file, err
	}
	return handleWithoutAttributes{Handle: file, pipe: s.pipe}, nil
}

func TestADirectoryThatLosesAnAttributeIsListed(t *testing.T) {
	a := NewSite(t, Files{"d/a.pcap": Standard(1), "e/a.pcap": Standard(2)})
	if err := syscall.Setxattr(a.Path("in/d"), "user.case", []byte("4711"), 0); err != nil {
		t.Skip("the temporary directory takes no attributes: ", err)
	}
	reader, writer, err := os.Pipe()
	Must(t, err, writer.Close())
	defer func() { _ = reader.Close() }()
	config := ToOut
	config.System = withoutAttributes{pipe: reader}
	const want = "d: unchanged: a directory: an ACL or extended attribute could not be kept\n"
	if got := LooksOf(a.Run(config)); got != want {
		t.Errorf("the list is:\n%s", got)
	}
}
