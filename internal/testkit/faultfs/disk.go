package faultfs

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

// A Disk knows what of a tree would outlast a power cut. It promises no more than POSIX does: a file's content once
// the file is synced, a change of names once their directory is, and no order among the others.
type Disk struct {
	root  string
	mutex sync.Mutex
	nodes []*node
	// names holds the durable ones. A change is what one operation did to names; nil stands for a removal.
	names   map[string]*node
	pending []map[string]*node
	err     error
}

type node struct {
	// file stays open, so that the content can be read after its names are gone, and its inode is not used again.
	file    *os.File
	info    fs.FileInfo
	durable content
}

type content struct {
	data     []byte
	mode     fs.FileMode
	modified time.Time
}

// NewDisk takes a tree as it is to be durable. The caller closes the Disk.
func NewDisk(root string) (*Disk, error) {
	d := &Disk{root: root, names: map[string]*node{}}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if n := d.nodeAt(path); n != nil {
			n.durable = d.read(n)
			d.names[path] = n
		}
		return err
	})
	return d, errors.Join(err, d.err)
}

// Close releases the files that the Disk holds open.
func (d *Disk) Close() {
	for _, n := range d.nodes {
		n.file.Close()
	}
}

func (d *Disk) known(info fs.FileInfo) *node {
	for _, n := range d.nodes {
		if os.SameFile(n.info, info) {
			return n
		}
	}
	return nil
}

func (d *Disk) nodeAt(path string) *node {
	info, err := os.Lstat(path)
	if err != nil {
		return nil
	}
	if n := d.known(info); n != nil {
		return n
	}
	file, err := os.Open(path)
	d.err = errors.Join(d.err, err)
	n := &node{file: file, info: info, durable: content{mode: info.Mode(), modified: info.ModTime()}}
	d.nodes = append(d.nodes, n)
	return n
}

func (d *Disk) read(n *node) content {
	info, err := n.file.Stat()
	if err != nil {
		d.err = errors.Join(d.err, err)
		return content{}
	}
	now := content{mode: info.Mode(), modified: info.ModTime()}
	if !info.IsDir() {
		now.data, err = io.ReadAll(io.NewSectionReader(n.file, 0, info.Size()))
		d.err = errors.Join(d.err, err)
	}
	return now
}

func (d *Disk) noteNames(paths []string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	change := map[string]*node{}
	for _, path := range paths {
		change[path] = d.nodeAt(path)
	}
	d.pending = append(d.pending, change)
}

func (d *Disk) syncFile(file *os.File) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	info, err := file.Stat()
	d.err = errors.Join(d.err, err)
	if n := d.known(info); n != nil {
		n.durable = d.read(n)
	}
}

func (d *Disk) syncNames(dir string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.pending = slices.DeleteFunc(d.pending, func(change map[string]*node) bool {
		for path := range change {
			if filepath.Dir(path) != dir {
				return false
			}
		}
		maps.Copy(d.names, change)
		return true
	})
}

// A Cut is one way in which a power cut can leave the tree.
type Cut struct {
	root     string
	names    map[string]*node
	contents map[*node]content
}

// Cuts returns what a power cut now may leave: of the changes of names that were not synced, none, all, each alone,
// and all but each; and the content that was not synced either kept or forgotten.
func (d *Disk) Cuts() ([]Cut, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	var cuts []Cut
	for _, keepsContent := range []bool{false, true} {
		cuts = append(cuts, d.cut(nil, keepsContent), d.cut(d.pending, keepsContent))
	}
	for i := range d.pending {
		cuts = append(cuts, d.cut(d.pending[i:i+1], false), d.cut(slices.Concat(d.pending[:i], d.pending[i+1:]), false))
	}
	return cuts, d.err
}

func (d *Disk) cut(kept []map[string]*node, keepsContent bool) Cut {
	cut := Cut{root: d.root, names: maps.Clone(d.names), contents: map[*node]content{}}
	for _, change := range kept {
		maps.Copy(cut.names, change)
	}
	for _, n := range d.nodes {
		cut.contents[n] = n.durable
		if keepsContent || n.info.IsDir() {
			cut.contents[n] = d.read(n)
		}
	}
	return cut
}

// Restore replaces the tree with what the cut leaves.
func (c Cut) Restore() error {
	if err := os.RemoveAll(c.root); err != nil {
		return err
	}
	made := map[*node]string{}
	for _, path := range slices.Sorted(maps.Keys(c.names)) {
		n := c.names[path]
		if n == nil || path != c.root && made[c.names[filepath.Dir(path)]] == "" {
			continue
		}
		if err := c.make(path, n, made[n]); err != nil {
			return err
		}
		made[n] = path
	}
	return nil
}

func (c Cut) make(path string, n *node, otherName string) error {
	was := c.contents[n]
	switch {
	case otherName != "":
		return os.Link(otherName, path)
	case was.mode.IsDir():
		return errors.Join(os.Mkdir(path, 0o700), os.Chmod(path, was.mode))
	}
	return errors.Join(
		os.WriteFile(path, was.data, 0o600),
		os.Chmod(path, was.mode),
		os.Chtimes(path, was.modified, was.modified),
	)
}
