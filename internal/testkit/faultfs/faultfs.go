// Package faultfs is an atomicfile.System for tests. It works on real files, and can lack what some file systems
// lack, fail any operation, stop as a killed process does, and forget what was not synced.
package faultfs

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

// A Kind is what a file system lacks.
type Kind struct {
	Name                                            string
	NoExclusiveRename, NoLinks, NoLocks, NoDirSyncs bool
}

// Kinds are those that publishing must work on.
var Kinds = kinds()

func kinds() []Kind {
	if runtime.GOOS == "windows" { // there each renames exclusively, and none is asked for links
		return []Kind{{Name: "windows", NoLinks: true}}
	}
	return []Kind{
		{Name: "local"},
		{Name: "nfs", NoExclusiveRename: true},
		{Name: "exfat", NoExclusiveRename: true, NoLinks: true},
	}
}

// A Fault is what befalls an operation.
type Fault int

// The faults.
const (
	None      Fault = iota
	Fail            // it fails, and has no effect
	LoseReply       // it has its effect, and still fails, as over a network
	Stop            // it and all after it fail, as if the process had been killed
)

// An Operation is one call of the System, or of a file that it opened.
type Operation struct {
	// Number counts from 0.
	Number int
	Name   string
	Path   string
}

// A System applies faults to the operating system's. It never really syncs.
type System struct {
	Kind Kind
	// Decide, if set, is asked before each operation.
	Decide func(Operation) Fault
	// Disk, if set, is told of all changes.
	Disk *Disk

	os         atomicfile.OS
	mutex      sync.Mutex
	operations []Operation
	stopped    bool
}

// At returns a Decide for one fault at one operation.
func At(number int, fault Fault) func(Operation) Fault {
	return func(op Operation) Fault {
		if op.Number == number {
			return fault
		}
		return None
	}
}

// Operations returns those so far.
func (s *System) Operations() []Operation { return s.operations }

// faultAt notes an operation, and says what befalls it.
func (s *System) faultAt(name, path string) Fault {
	s.mutex.Lock()
	defer s.mutex.Unlock() // Decide may end its goroutine, by failing its test
	op := Operation{Number: len(s.operations), Name: name, Path: path}
	s.operations = append(s.operations, op)
	switch {
	case s.stopped:
		return Stop
	case s.Decide == nil:
		return None
	}
	fault := s.Decide(op)
	s.stopped = fault == Stop
	return fault
}

func (s *System) do(name, path string, effect func() error) error {
	fault := s.faultAt(name, path)
	failure := &fs.PathError{Op: name, Path: path, Err: syscall.EIO}
	if fault == Stop || fault == Fail {
		return failure
	}
	err := effect()
	if fault == LoseReply {
		return failure
	}
	return err
}

// change is do for an operation that changes some names.
func (s *System) change(name string, c change, effect func() error) error {
	return s.do(name, cmp.Or(c.to, c.from), func() error {
		if s.Disk == nil {
			return effect()
		}
		return s.Disk.apply(c, effect)
	})
}

func (s *System) OpenFile(path string, flag int, mode fs.FileMode) (atomicfile.Handle, error) {
	var file *os.File
	open := func() (err error) {
		file, err = os.OpenFile(path, flag, mode)
		return err
	}
	var err error
	if flag&os.O_CREATE != 0 {
		err = s.change("create", change{to: path}, open)
	} else {
		err = s.do("open", path, open)
	}
	if err != nil {
		_ = file.Close() // it is open if only the reply was lost
		return nil, err
	}
	return &handle{File: file, system: s}, nil
}

func (s *System) Mkdir(path string, mode fs.FileMode) error {
	return s.change("mkdir", change{to: filepath.Clean(path)}, func() error { return s.os.Mkdir(path, mode) })
}

func (s *System) Rename(from, to string) error {
	return s.change("rename", change{from, to}, func() error { return s.os.Rename(from, to) })
}

func (s *System) RenameExclusive(from, to string) error {
	if s.Kind.NoExclusiveRename {
		return errors.ErrUnsupported
	}
	return s.change("rename", change{from, to}, func() error { return atomicfile.Move(s.os, from, to) })
}

func (s *System) Link(from, to string) error {
	if s.Kind.NoLinks {
		return syscall.EPERM
	}
	return s.change("link", change{from, to}, func() error { return s.os.Link(from, to) })
}

func (s *System) Remove(path string) error {
	return s.change("remove", change{from: path}, func() error { return s.os.Remove(path) })
}

func (s *System) SyncDir(path string) error {
	if s.Kind.NoDirSyncs {
		return errors.ErrUnsupported
	}
	return s.do("sync", path, func() error {
		if s.Disk != nil {
			s.Disk.syncNames(path)
		}
		return nil
	})
}

func (s *System) Lock(file atomicfile.Handle) error {
	if s.Kind.NoLocks {
		return errors.ErrUnsupported
	}
	return s.do("lock", file.Name(), func() error { return s.os.Lock(file) })
}

// A handle passes on to its file the calls that change nothing.
type handle struct {
	*os.File
	system *System
}

func (h *handle) Write(p []byte) (n int, err error) {
	// Each half is an operation, so that a fault can tear the write.
	for _, half := range [][]byte{p[:len(p)/2], p[len(p)/2:]} {
		err = h.system.do("write", h.Name(), func() error {
			written, err := h.File.Write(half)
			n += written
			return err
		})
		if err != nil {
			return n, err
		}
	}
	return n, nil
}

func (h *handle) Chmod(mode fs.FileMode) error {
	return h.system.do("chmod", h.Name(), func() error { return h.File.Chmod(mode) })
}

func (h *handle) Sync() error {
	return h.system.do("sync", h.Name(), func() error {
		if h.system.Disk != nil {
			h.system.Disk.syncFile(h.Name())
		}
		return nil
	})
}
