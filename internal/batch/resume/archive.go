package resume

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/archive"
)

// A memberKey is one way to look for the members that the journal knows. Each way sets only some fields.
type memberKey struct {
	archivePath, memberPath, relative string
	archiveInode                      uint64
}

type memberIndex map[memberKey][]*candidate

func (index memberIndex) add(c *candidate) {
	archivePath, _, _ := strings.Cut(c.place.Path, journal.MemberMark)
	keys := append(keysOf(c.place.Path, c.place.Relative, c.place.Stamp), memberKey{archivePath: archivePath})
	for _, key := range keys {
		index[key] = append(index[key], c)
	}
}

// keysOf finds a member where it was, after its tree has moved, and after its archive was renamed.
func keysOf(path, relative string, stamp filestat.Stamp) []memberKey {
	archivePath, memberPath, _ := strings.Cut(path, journal.MemberMark)
	keys := []memberKey{{archivePath: archivePath, memberPath: memberPath}, {relative: relative}}
	if stamp.Inode != 0 {
		keys = append(keys, memberKey{archiveInode: stamp.Inode, memberPath: memberPath})
	}
	return keys
}

// isOfArchive reports whether a member's stamp is from an archive as it is now.
func isOfArchive(member, whole filestat.Stamp) bool {
	member.Size = whole.Size
	return member.ProvesUntouched(whole) && member.Inode == whole.Inode
}

// findMember recognises a member by its archive's stamp, or by its content if the archive was touched.
func (m *matcher) findMember(in *Input) *candidate {
	var candidates []*candidate
	for _, key := range keysOf(in.Path, filepath.ToSlash(in.Relative), in.Stamp) {
		candidates = append(candidates, m.members[key]...)
	}
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return !m.mayBeInArchiveOf(c, in) })
	found := take(candidates, func(c *candidate) bool { return isOfArchive(c.place.Stamp, in.Stamp) })
	if found != nil {
		in.Stamp.Size = found.place.Stamp.Size // the archive may state another size, or none
		return found
	}
	// An archive that was written anew is the same file, but may hold other captures under the old names.
	return take(candidates, func(c *candidate) bool { return c.place.SHA256 == "" || startsWith(in.Member, c.place) })
}

// mayBeInArchiveOf reports whether a candidate's archive can be the one that an input lies in.
func (m *matcher) mayBeInArchiveOf(c *candidate, in *Input) bool {
	archivePath, memberPath, _ := strings.Cut(c.place.Path, journal.MemberMark)
	place := c.place
	place.Path = archivePath
	place.Relative = strings.TrimSuffix(place.Relative, "/"+memberPath)
	place.Stamp.Size = in.Archive.Stamp.Size
	return m.mayBeAt(&candidate{place: place}, in.Archive)
}

// startsWith reports whether the member holds the bytes of an earlier input, and perhaps more.
func startsWith(member *archive.Member, earlier journal.Place) bool {
	if !member.HasContent() {
		return false
	}
	content, err := member.Content()
	if err != nil {
		return false
	}
	hash := sha256.New()
	_, err = io.CopyN(hash, content, earlier.Stamp.Size)
	return err == nil && hex.EncodeToString(hash.Sum(nil)) == earlier.SHA256
}

// ArchiveFlags are those in the entry of an archive that was opened. They say whether all its members were taken.
func (l *Ledger) ArchiveFlags() journal.Flags {
	taken := " archives=all"
	if l.settings.HasGlobs {
		taken = " archives=some"
	}
	return journal.NewFlags(l.settings.Flags.Options()+taken, l.settings.OutDir)
}

// lastEntry returns the last entry about a known input that has no outputs, or nil.
func (l *Ledger) lastEntry(in *Input) *journal.Entry {
	if trouble := in.Trouble(); trouble != nil {
		return trouble
	}
	if len(l.snapshot(in.known.record).Outputs) > 0 {
		return nil
	}
	return l.View(in)
}

func (l *Ledger) wasArchive(in *Input) bool {
	last := l.lastEntry(in)
	return last != nil && last.Archive != ""
}

// resumeArchive counts the members of an archive as finished if all of them are, so that it need not be read.
func (l *Ledger) resumeArchive(in *Input) bool {
	last := l.lastEntry(in)
	place := in.known.place
	switch {
	case l.settings.HasGlobs, last.Outcome == journal.Failed, last.Busy, in.Verdict != nil:
		return false
	case !place.Stamp.ProvesUntouched(in.Stamp), place.Flags.Options() != l.ArchiveFlags().Options():
		return false
	case place.Relative != filepath.ToSlash(in.Relative):
		return false
	}
	var finished []*journal.Record
	for _, c := range l.matcher.members[memberKey{archivePath: in.Path}] {
		if isOfArchive(c.place.Stamp, in.Stamp) && l.isFinishedMember(c) {
			finished = append(finished, c.record)
		}
	}
	if len(finished) != last.Members {
		return false
	}
	for _, record := range finished {
		l.countResumed(record)
	}
	return true
}

// isFinishedMember takes a member of an untouched archive to be as the journal has it.
func (l *Ledger) isFinishedMember(c *candidate) bool {
	in := &Input{File: &find.File{Path: c.place.Path, Relative: c.place.Relative, Stamp: c.place.Stamp}, known: c}
	recorded := l.snapshot(c.record).Outputs
	outputs, present := l.locateOutputs(in, recorded)
	return slices.Equal(outputs, recorded) && l.isFinished(in, present)
}
