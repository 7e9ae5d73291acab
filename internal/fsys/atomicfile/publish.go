package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.com/pcapmend/internal/fsys/filestat"
)

// A placement is the giving of its name to one file.
type placement struct {
	file *File
	// to is the name with symbolic links resolved.
	to string
	// replaces says that a file is there. It is kept at aside, if set, until all the files have their names.
	replaces bool
	aside    string
	// sealed tells this file from any other that comes to have the name.
	sealed filestat.Stamp
	placed bool
}

// Publish seals some files and gives each its Path, durably. If that fails for one, it takes back the others.
// A file that is replaced hands on its permissions, as far as the origin's allow.
func Publish(files []*File, replace bool) error {
	placements, err := planPlacements(files, replace)
	if err != nil {
		return err
	}
	err = placeAll(placements)
	for _, p := range placements {
		if err != nil {
			p.takeBack()
		} else if p.aside != "" {
			_ = p.file.origin.system().Remove(p.aside) // all files have their names, whether or not this goes
		}
	}
	return err
}

func planPlacements(files []*File, replace bool) ([]*placement, error) {
	var placements []*placement
	var conflict error
	for _, f := range files {
		p, err := planPlacement(f, replace)
		switch {
		case errors.Is(err, fs.ErrExist) && sameBytes(f.handle.Name(), f.Path):
			conflict = err // a killed run may have come this far
		case err != nil:
			return nil, err
		default:
			placements = append(placements, p)
		}
	}
	if len(placements) == 0 {
		return nil, conflict
	}
	for _, p := range placements {
		if p.replaces && len(placements) > 1 {
			p.aside = TemporaryName(p.to)
		}
	}
	return placements, nil
}

func planPlacement(f *File, replace bool) (*placement, error) {
	place, err := Check(f.Path, replace, f.origin.Info)
	if err != nil {
		return nil, err
	}
	if place.Stream {
		return nil, Blame("write", f.Path, fs.ErrExist)
	}
	p := &placement{file: f, to: place.Path}
	old, err := os.Lstat(p.to)
	p.replaces = err == nil && replace
	if p.replaces && old.Mode().IsRegular() && !f.origin.Mirror {
		_ = f.handle.Chmod(old.Mode().Perm() & f.ceiling) // some file systems have no permissions
	}
	if err := f.Seal(); err != nil {
		return nil, err
	}
	p.sealed, err = filestat.StampAt(f.handle.Name())
	return p, Blame("write", f.Path, err)
}

func placeAll(placements []*placement) error {
	for _, p := range placements {
		if err := p.place(); err != nil {
			return Blame("write", p.file.Path, err)
		}
	}
	var synced []string
	for _, p := range placements {
		dir := filepath.Dir(p.to)
		if slices.Contains(synced, dir) {
			continue
		}
		synced = append(synced, dir)
		err := p.file.origin.system().SyncDir(dir)
		if err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return Blame("write", p.file.Path, err)
		}
	}
	return nil
}

func (p *placement) place() error {
	system := p.file.origin.system()
	if p.aside != "" {
		if err := SetAside(system, p.to, p.aside); err != nil {
			return err
		}
	}
	var err error
	if p.replaces {
		err = system.Rename(p.file.handle.Name(), p.to)
	} else {
		err = Move(system, p.file.handle.Name(), p.to)
	}
	p.placed = err == nil
	p.file.kept = p.placed
	return err
}

// takeBack does what it can. A single file that has replaced another stays, since it is all that there is.
func (p *placement) takeBack() {
	system := p.file.origin.system()
	current, err := filestat.StampAt(p.to)
	switch {
	case p.aside != "" && (p.placed || errors.Is(err, fs.ErrNotExist)):
		_ = system.Rename(p.aside, p.to)
	case p.aside != "":
		_ = system.Remove(p.aside)
	case !p.replaces && err == nil && current.SameContent(p.sealed) && (p.placed || current.SameInode(p.sealed)):
		_ = system.Remove(p.to)
	}
}

func sameBytes(path, other string) bool {
	sum, err := Hash(path)
	return err == nil && Holds(other, sum)
}
