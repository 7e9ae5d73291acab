package merge

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/capturefile"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// An input is a file that was named, or was found in a directory.
type input struct {
	path string
	// info is nil if the system does not describe it.
	info    fs.FileInfo
	isNamed bool
	// skip says why a file of a directory is passed over, once that is known.
	skip string

	// These are known from peeking.
	firstTime int64
	weight    int
	// sections counts the pcapng section headers that the catalog has taken.
	sections int
	// noted and account are those of the last reading. Noted is nil if that had no findings.
	noted   *Capture
	account []extent
}

// open does not let a named pipe that has no writer yet hold up an interrupt.
func (in *input) open(ctx context.Context) (*capturefile.File, error) {
	if in.info == nil || in.info.Mode().IsRegular() {
		return capturefile.Open(in.path)
	}
	var file *capturefile.File
	opened := make(chan error)
	go func() {
		var err error
		file, err = capturefile.Open(in.path)
		select {
		case opened <- err:
		case <-ctx.Done():
			if err == nil {
				file.Close()
			}
		}
	}()
	select {
	case err := <-opened:
		return file, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// passOver reports whether the error from opening an input only shows that a file of a directory is something else.
// A fault of the disk never does, as the output would then lack packets that can be had.
func (in *input) passOver(err error) bool {
	_, isSystemFault := errors.AsType[*fs.PathError](err)
	isOtherFile := errors.Is(err, repair.ErrNotCapture) || errors.Is(err, repair.ErrLinkType) ||
		errors.Is(err, capturefile.ErrSeveralCaptures)
	if in.isNamed || isSystemFault || !isOtherFile {
		return false
	}
	in.skip = strings.TrimPrefix(errors.Unwrap(err).Error(), "this is ")
	return true
}

// A PassedOver is an entry of a directory that was not merged.
type PassedOver struct {
	Path   text.Name `json:"path"`
	Reason text.Name `json:"reason"`
}

// Inputs are the files of a merge, in order.
type Inputs struct {
	list []*input
	// areFiles says that all are regular files with a name, which can be read twice.
	areFiles bool
}

// Find lists some paths in the order given, and the files below each directory by name. It opens no file.
func Find(paths []string) (*Inputs, error) {
	inputs := &Inputs{areFiles: true}
	for _, path := range paths {
		if err := inputs.addNamed(path); err != nil {
			return nil, err
		}
	}
	inputs.skipRepeats()
	return inputs, nil
}

func (s *Inputs) addNamed(path string) error {
	if path == Stdin {
		s.areFiles = false
		s.list = append(s.list, &input{path: path, info: filestat.Of(os.Stdin), isNamed: true})
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return atomicfile.Blame("open", path, err)
	case info.IsDir():
		return s.addDirectory(path)
	}
	// Where /dev/fd/N is a file, opening it again may go on from where it was left.
	_, isDescriptor := atomicfile.Descriptor(path)
	s.areFiles = s.areFiles && info.Mode().IsRegular() && !isDescriptor
	s.list = append(s.list, &input{path: path, info: info, isNamed: true})
	return nil
}

func (s *Inputs) addDirectory(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := childOf(dir, entry.Name())
		if entry.IsDir() {
			err = s.addDirectory(path)
		} else {
			err = s.addEntry(path, entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// childOf is filepath.Join without the cleaning, which would take link/.. for another directory and ./- for Stdin.
func childOf(dir, name string) string {
	if os.IsPathSeparator(dir[len(dir)-1]) || dir == filepath.VolumeName(dir) {
		return dir + name
	}
	return dir + string(filepath.Separator) + name
}

func (s *Inputs) addEntry(path string, entry fs.DirEntry) error {
	info, err := os.Stat(path)
	in := &input{path: path, info: info}
	_, isTemporary := atomicfile.ParseTemporaryName(entry.Name())
	switch {
	case err != nil && entry.Type() == fs.ModeSymlink && !errors.Is(err, fs.ErrPermission):
		in.skip = "a link that leads nowhere"
	case err != nil:
		return atomicfile.Blame("open", path, err)
	case info.IsDir():
		in.skip = "a link to a directory, which is followed only if it is named"
	case !info.Mode().IsRegular():
		in.skip = "not a regular file"
	case info.Size() == 0: // so is an output that the shell has made here
		in.skip = "an empty file"
	case isTemporary:
		in.skip = "an unfinished output of pcapmend"
	}
	s.list = append(s.list, in)
	return nil
}

// skipRepeats keeps a directory from giving the packets of one file twice. A file that is named twice is taken twice.
func (s *Inputs) skipRepeats() {
	byInode := map[uint64][]*input{}
	for _, isNamed := range []bool{true, false} {
		for _, in := range s.captures() {
			if in.isNamed != isNamed || in.path == Stdin || !in.info.Mode().IsRegular() {
				continue
			}
			inode := filestat.StampOf(in.path, in.info).Inode
			same := slices.IndexFunc(byInode[inode], func(other *input) bool { return os.SameFile(in.info, other.info) })
			switch {
			case inode == 0: // the file system numbers none, which proves nothing
			case same < 0:
				byInode[inode] = append(byInode[inode], in)
			case !isNamed:
				in.skip = "the same file as " + byInode[inode][same].path
			}
		}
	}
}

// captures returns the inputs that are not known to be something else.
func (s *Inputs) captures() []*input {
	return slices.DeleteFunc(slices.Clone(s.list), func(in *input) bool { return in.skip != "" })
}

// Size returns the bytes of all inputs, or zero if that is not known.
func (s *Inputs) Size() (size int64) {
	if !s.areFiles {
		return 0
	}
	for _, in := range s.captures() {
		size += in.info.Size()
	}
	return size
}

// PassedOver returns the entries of directories that are known not to be merged.
func (s *Inputs) PassedOver() []PassedOver {
	list := []PassedOver{}
	for _, in := range s.list {
		if in.skip != "" {
			list = append(list, PassedOver{Path: text.Name(in.path), Reason: text.Name(in.skip)})
		}
	}
	return list
}

// ErrIsInput is wrapped by the error for an output that is one of the inputs, under any name.
var ErrIsInput = errors.New("it is one of the inputs")

// CheckOutput refuses to write to a path that leads to an input. Until they have been read, any file in a
// directory may be one.
func (s *Inputs) CheckOutput(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return nil // nothing is there, or writing will say what is wrong
	}
	return s.CheckStream(path, info)
}

// CheckStream is CheckOutput for a file that is open. Info may be nil.
func (s *Inputs) CheckStream(name string, info fs.FileInfo) error {
	if info == nil || info.Mode()&(fs.ModeCharDevice|fs.ModeSocket) != 0 { // these have two directions
		return nil
	}
	if runtime.GOOS == "windows" && info.Mode()&fs.ModeNamedPipe != 0 { // SameFile takes all pipes there for one
		return nil
	}
	for _, in := range s.captures() {
		if in.info != nil && os.SameFile(info, in.info) {
			return atomicfile.Blame("write", name, ErrIsInput)
		}
	}
	return nil
}
