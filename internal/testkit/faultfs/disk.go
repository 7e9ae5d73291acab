package faultfs

import (
	"errors"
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
	// current holds the names as they are, and names the durable ones.
	current, names map[string]*node
	// pending holds what each operation has done to names since they were synced. Nil stands for a removal.
	pending []map[string]*node
	err     error
}

// A node is a file or a directory, under however many names. It is followed through the operations, and not by its
// inode or an open handle, which on Windows would keep it from being renamed.
type node struct {
	// durable is its content as last synced, and latest as last seen under a name.
	durable, latest content
}

type content struct {
	data     []byte
	mode     fs.FileMode
	modified time.Time
}

// NewDisk takes a tree as it is to be durable. The tree has no hard links.
func NewDisk(root string) (*Disk, error) {
	d := &Disk{root: root, current: map[string]*node{}}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		now := d.read(path)
		d.current[path] = &node{durable: now, latest: now}
		return err
	})
	d.names = maps.Clone(d.current)
	return d, errors.Join(err, d.err)
}

func (d *Disk) read(path string) content {
	info, err := os.Lstat(path)
	if err != nil {
		d.err = errors.Join(d.err, err)
		return content{}
	}
	now := content{mode: info.Mode(), modified: info.ModTime()}
	if !info.IsDir() {
		now.data, err = os.ReadFile(path)
		d.err = errors.Join(d.err, err)
	}
	return now
}

// A change is what an operation does to names. Either may be empty: a new file comes from none, a removed one goes to
// none.
type change struct {
	from, to string
}

// apply makes a change by calling effect, and notes it if that succeeds.
func (d *Disk) apply(c change, effect func() error) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, path := range []string{c.from, c.to} {
		if n := d.current[path]; n != nil { // it may be about to lose its last name
			n.latest = d.read(path)
		}
	}
	if err := effect(); err != nil {
		return err
	}
	names := map[string]*node{}
	switch {
	case c.from == "" && d.current[c.to] != nil: // it was only opened
		return nil
	case c.from == "":
		now := d.read(c.to)
		names[c.to] = &node{durable: now, latest: now}
	case c.to != "":
		names[c.to] = d.current[c.from]
	}
	if c.from != "" && !exists(c.from) {
		names[c.from] = nil
	}
	maps.Copy(d.current, names)
	d.pending = append(d.pending, names)
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// syncFile is for a file that still has the name under which it was opened.
func (d *Disk) syncFile(path string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if n := d.current[path]; n != nil {
		n.durable = d.read(path)
	}
}

func (d *Disk) syncNames(dir string) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.pending = slices.DeleteFunc(d.pending, func(changed map[string]*node) bool {
		for path := range changed {
			if filepath.Dir(path) != dir {
				return false
			}
		}
		maps.Copy(d.names, changed)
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
	for path, n := range d.current {
		if n != nil {
			n.latest = d.read(path)
		}
	}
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
	for _, changed := range kept {
		maps.Copy(cut.names, changed)
	}
	maps.DeleteFunc(cut.names, func(_ string, n *node) bool { return n == nil })
	for _, n := range cut.names {
		cut.contents[n] = n.durable
		if keepsContent || n.latest.mode.IsDir() {
			cut.contents[n] = n.latest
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
		if path != c.root && made[c.names[filepath.Dir(path)]] == "" {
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
