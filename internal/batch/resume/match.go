package resume

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
)

// A candidate is a file that the journal knows, and that an input may turn out to be.
type candidate struct {
	record *journal.Record
	place  journal.Place
	// replaced marks an original that an output has taken the place of.
	replaced bool
	taken    atomic.Bool
}

// A matcher recognises the files that the journal knows.
type matcher struct {
	settings *Settings
	// listed holds the paths of this run's inputs.
	listed map[string]bool
	// These hold the candidates that were written of last, first.
	byPath, byRelative map[string][]*candidate
	byInode            map[uint64][]*candidate
	// members holds those inside archives, which are in none of the other maps.
	members memberIndex
}

func newMatcher(settings *Settings, history *journal.History, listed map[string]bool) *matcher {
	m := &matcher{
		settings:   settings,
		listed:     listed,
		byPath:     map[string][]*candidate{},
		byRelative: map[string][]*candidate{},
		byInode:    map[uint64][]*candidate{},
		members:    memberIndex{},
	}
	latestFirst := func(a, b *journal.Record) int { return b.Latest.Compare(a.Latest) }
	for _, record := range slices.SortedFunc(maps.Values(history.Records), latestFirst) {
		for _, place := range record.Places {
			m.add(&candidate{record: record, place: place})
		}
		if record.Original != nil {
			m.add(&candidate{record: record, place: *record.Original, replaced: true})
		}
	}
	return m
}

func (m *matcher) add(c *candidate) {
	if strings.Contains(c.place.Path, journal.MemberMark) {
		m.members.add(c)
		return
	}
	m.byPath[c.place.Path] = append(m.byPath[c.place.Path], c)
	m.byRelative[c.place.Relative] = append(m.byRelative[c.place.Relative], c)
	if inode := c.place.Stamp.Inode; inode != 0 {
		m.byInode[inode] = append(m.byInode[inode], c)
	}
}

// take returns the first candidate that is free and fits, or nil.
func take(candidates []*candidate, fits func(*candidate) bool) *candidate {
	for _, c := range candidates {
		if !c.taken.Load() && fits(c) && c.taken.CompareAndSwap(false, true) {
			return c
		}
	}
	return nil
}

// byStamp recognises a file that has not been touched, wherever its directory has gone. It reads nothing.
func (m *matcher) byStamp(in *Input) *candidate {
	untouched := func(c *candidate) bool { return !c.replaced && c.place.Stamp.ProvesUntouched(in.Stamp) }
	found := take(m.byPath[in.Path], untouched)
	if found != nil {
		return found
	}
	return take(m.byInode[in.Stamp.Inode], func(c *candidate) bool { return untouched(c) && m.mayBeAt(c, in.File) })
}

// byContent recognises a file that was renamed, edited, copied or restored. It may read all of the file.
func (m *matcher) byContent(in *Input) *candidate {
	sameInode := m.byInode[in.Stamp.Inode]
	sameName := slices.Concat(m.byPath[in.Path], m.byRelative[filepath.ToSlash(in.Relative)])
	if len(sameInode) == 0 && len(sameName) == 0 {
		return nil
	}
	stamp := in.Stamp.WithBorn(in.Path)
	found := take(sameInode, func(c *candidate) bool {
		if c.replaced || !c.place.Stamp.SameInode(stamp) || !m.mayBeAt(c, in.File) {
			return false
		}
		// One that shows no change would count as finished, which only its content can prove here.
		isEdited := c.place.Stamp.SameFile(stamp) && !c.place.Stamp.SameState(stamp)
		return isEdited || c.place.SHA256 != "" && holdsContentOf(in, c)
	})
	if found != nil {
		return found
	}
	return take(sameName, func(c *candidate) bool { return m.mayBeAt(c, in.File) && holdsContentOf(in, c) })
}

// mayBeAt reports whether a candidate can have come to an input's path, and is not still at its own.
func (m *matcher) mayBeAt(c *candidate, in *find.File) bool {
	if c.place.Path == in.Path {
		return true
	}
	if c.replaced {
		return false
	}
	now, err := filestat.StampAt(c.place.Path)
	if err != nil || c.place.Stamp.Inode != 0 && c.place.Stamp.Inode != now.Inode {
		return true
	}
	if m.listed[c.place.Path] || c.place.Relative != filepath.ToSlash(in.Relative) {
		return false
	}
	// The old place is still there but no part of this run, as with a second mount or a copy of the archive.
	journalCameAlong := !m.settings.IsJournalNamed && (m.settings.InPlace || c.place.Flags.OutDir() != m.settings.OutDir)
	return journalCameAlong || c.place.Stamp.SameContent(in.Stamp)
}

// holdsContentOf reports whether an input is a candidate's bytes, or those and more that were captured since.
func holdsContentOf(in *Input, c *candidate) bool {
	switch {
	case c.place.SHA256 == "": // nothing was made of it, so a mistake costs nothing
		return true
	case c.place.Stamp == filestat.Stamp{} && c.place.Path == in.Path: // recovery found this output changed already
		return true
	case in.Verdict != nil, in.Stamp.Size < c.place.Stamp.Size:
		return false
	}
	return atomicfile.StartsWith(in.Path, c.place.Stamp.Size, c.place.SHA256)
}

// lastAt returns the file that a path last held, or nil. It is for a file that can no longer be looked at.
func (m *matcher) lastAt(path string) *candidate {
	return take(m.byPath[path], func(c *candidate) bool { return !c.replaced })
}

// replacedAt returns the record of a file that is missing because a run in place gave it another name, or nil.
func (m *matcher) replacedAt(path, relative string) *journal.Record {
	for _, c := range slices.Concat(m.byPath[path], m.byRelative[filepath.ToSlash(relative)]) {
		isBeside := func(p journal.Place) bool {
			return paths.Exists(filepath.Join(filepath.Dir(path), filepath.Base(p.Path)))
		}
		if c.replaced && slices.ContainsFunc(c.record.Places, isBeside) {
			return c.record
		}
	}
	return nil
}
