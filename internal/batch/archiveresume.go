package batch

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
)

// A memberKey is one way to look for the members that the journal knows. Each way sets only some fields.
type memberKey struct {
	archivePath, memberPath, relative string
	archiveInode                      uint64
}

type memberIndex map[memberKey][]*candidate

func (index memberIndex) add(c *candidate) {
	archivePath, _, _ := strings.Cut(c.place.Path, memberMark)
	keys := append(keysOf(c.place.Path, c.place.Relative, c.place.Stamp), memberKey{archivePath: archivePath})
	for _, key := range keys {
		index[key] = append(index[key], c)
	}
}

// keysOf finds a member where it was, after its tree has moved, and after its archive was renamed.
func keysOf(path, relative string, stamp filestat.Stamp) []memberKey {
	archivePath, memberPath, _ := strings.Cut(path, memberMark)
	keys := []memberKey{{archivePath: archivePath, memberPath: memberPath}, {relative: relative}}
	if stamp.Inode != 0 {
		keys = append(keys, memberKey{archiveInode: stamp.Inode, memberPath: memberPath})
	}
	return keys
}

// isOfArchive reports whether a member's stamp is from an archive as it is now.
func isOfArchive(member, archive filestat.Stamp) bool {
	member.Size = archive.Size
	return member.ProvesUntouched(archive) && member.Inode == archive.Inode
}

// findMember recognises a member by its archive's stamp, or by its content if the archive was touched.
func (m *matcher) findMember(it *item) *candidate {
	var candidates []*candidate
	for _, key := range keysOf(it.path, filepath.ToSlash(it.relative), it.stamp) {
		candidates = append(candidates, m.members[key]...)
	}
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return !m.mayBeInArchiveOf(c, it) })
	found := take(candidates, func(c *candidate) bool { return isOfArchive(c.place.Stamp, it.stamp) })
	if found != nil {
		it.stamp.Size = found.place.Stamp.Size // the archive may state another size, or none
		return found
	}
	// An archive that was written anew is the same file, but may hold other captures under the old names.
	return take(candidates, func(c *candidate) bool { return c.place.SHA256 == "" || it.member.startsWith(c.place) })
}

// mayBeInArchiveOf reports whether a candidate's archive can be the one that an item lies in.
func (m *matcher) mayBeInArchiveOf(c *candidate, it *item) bool {
	archive := it.member.opened.job.item
	archivePath, memberPath, _ := strings.Cut(c.place.Path, memberMark)
	place := c.place
	place.Path = archivePath
	place.Relative = strings.TrimSuffix(place.Relative, "/"+memberPath)
	place.Stamp.Size = archive.stamp.Size
	return m.mayBeAt(&candidate{place: place}, archive)
}

// startsWith reports whether the member holds the bytes of an earlier input, and perhaps more.
func (m *member) startsWith(earlier journal.Place) bool {
	if !m.file.HasContent() {
		return false
	}
	content, err := m.file.Content()
	if err != nil {
		return false
	}
	hash := sha256.New()
	_, err = io.CopyN(hash, content, earlier.Stamp.Size)
	return err == nil && hex.EncodeToString(hash.Sum(nil)) == earlier.SHA256
}

// archiveFlags are those in the entry of an archive that was opened. They say whether all its members were taken.
func (r *run) archiveFlags() journal.Flags {
	taken := " archives=all"
	if r.config.hasGlobs() {
		taken = " archives=some"
	}
	return journal.NewFlags(r.flags.Options()+taken, r.config.OutDir)
}

func (c *Config) hasGlobs() bool { return len(c.Include)+len(c.Exclude) > 0 }

// lastEntry returns the last entry about a known item that has no outputs, or nil.
func (r *run) lastEntry(it *item) *journal.Entry {
	if trouble := it.known.place.Trouble; trouble != nil {
		return trouble
	}
	if len(r.recorder.snapshot(it.known.record).Outputs) > 0 {
		return nil
	}
	return r.recorder.view(it.known.record)
}

func (r *run) wasArchive(it *item) bool {
	last := r.lastEntry(it)
	return last != nil && last.Archive != ""
}

// resumeArchive counts the members of an archive as finished if all of them are, so that it need not be read.
func (r *run) resumeArchive(it *item) bool {
	last := r.lastEntry(it)
	place := it.known.place
	switch {
	case r.config.hasGlobs(), last.Outcome == journal.Failed, last.Busy, it.verdict != nil:
		return false
	case !place.Stamp.ProvesUntouched(it.stamp), place.Flags.Options() != r.archiveFlags().Options():
		return false
	case place.Relative != filepath.ToSlash(it.relative):
		return false
	}
	var finished []*journal.Record
	for _, c := range r.matcher.members[memberKey{archivePath: it.path}] {
		if isOfArchive(c.place.Stamp, it.stamp) && r.isFinishedMember(c) {
			finished = append(finished, c.record)
		}
	}
	if len(finished) != last.Members {
		return false
	}
	for _, record := range finished {
		r.recorder.countResumed(record)
	}
	return true
}

// isFinishedMember takes a member of an untouched archive to be as the journal has it.
func (r *run) isFinishedMember(c *candidate) bool {
	it := &item{path: c.place.Path, relative: c.place.Relative, stamp: c.place.Stamp, known: c}
	recorded := r.recorder.snapshot(c.record).Outputs
	outputs, present := r.locateOutputs(it, recorded)
	return slices.Equal(outputs, recorded) && r.isFinished(it, present)
}
