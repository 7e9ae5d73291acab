package batch

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/atomicfile"
	archives "example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// An openedArchive is a tar or zip file whose members are being worked on, one after the other.
type openedArchive struct {
	// job is the archive's own. Its entry is written last, and says that all members have theirs.
	job *job
	// made holds the members' output directories that are ready.
	made map[string]bool
	// packetless holds the paths of the members that are known to be no captures.
	packetless map[string]bool
	// family holds the names that are kept for members that have failed.
	family *family
	// awaiting holds the captures that a checksum further on may yet cast doubt on.
	awaiting []awaitingMember
	// read counts the bytes that were read of the archive, in whatever order.
	read atomic.Int64
}

type awaitingMember struct {
	item *item
	// entry is nil for one that an earlier run had finished.
	entry *journal.Entry
}

func isArchive(path string) bool {
	in, err := openInput(path, nil)
	if err != nil {
		return filename.HintsAtPackets(path) // its job then fails, and says why
	}
	defer in.close()
	return archives.Identify(in.section(), path) != ""
}

// isArchiveTakenForCapture knows an archive whose headers the search for a capture has taken for junk: a tar file that
// has no magic number, or an archive that has lost its start.
func (j *job) isArchiveTakenForCapture() bool {
	mayBe := j.run.config.Archives && j.item.member == nil && j.entry.Outcome == journal.Salvaged
	return mayBe && archives.Identify(j.input.section(), j.item.path) != ""
}

// openArchive works on the members of the job's input, and gives the archive itself its outcome.
func (j *job) openArchive(format archives.Format) error {
	a := &openedArchive{
		job:        j,
		made:       map[string]bool{},
		packetless: map[string]bool{},
		family:     &family{reserved: map[string]*item{}},
	}
	walker := &archives.Walker{Visit: a.visit, Excludes: a.excludes}
	if j.run.writesOutDir() { // it has room for the members, which a temporary directory may not
		walker.SpoolDir = j.run.config.OutDir
	}
	j.entry.Flags = j.run.archiveFlags()
	losses, err := walker.Walk(j.run.ctx, io.NewSectionReader(a, 0, j.entry.Stamp.Size), format)
	a.countAwaiting()
	switch change := j.input.checkUnchanged(); { // that would explain any loss. The members that are done stay done.
	case change == errReplaced:
		return errBeingWritten
	case change != nil:
		return change
	}
	if err == nil && len(losses) > 0 && j.entry.Members == 0 {
		j.setVerdict(skippedUnread("a damaged archive that gives no member: " + strings.Join(losses, "; ")))
		return nil
	}
	for _, loss := range losses {
		j.entry.Notes = append(j.entry.Notes, text.Name(loss))
	}
	switch {
	case err != nil:
		return err
	case len(losses) > 0:
		j.entry.Outcome = journal.Salvaged
		j.entry.Findings = []repair.Finding{archives.NewFinding(finding.ArchiveDamaged, strings.Join(losses, "; "))}
	default:
		j.setVerdict(skipped(fmt.Sprintf("a %s archive, whose members each have their own outcome", format)))
	}
	return nil
}

// ReadAt moves the progress bar.
func (a *openedArchive) ReadAt(p []byte, offset int64) (int, error) {
	n, err := a.job.input.content.ReadAt(p, offset)
	a.job.progress.reach(a.read.Add(int64(n)))
	return n, err
}

// relativeOf returns the relative path that the globs are held against.
func (a *openedArchive) relativeOf(memberPath string) string {
	return filepath.Join(a.job.item.relative, filepath.FromSlash(memberPath))
}

func (a *openedArchive) excludes(memberPath string) bool {
	globs := a.job.run.config.Exclude
	relative := a.relativeOf(memberPath)
	return matchesAny(globs, relative) || isBelowMatch(globs, relative)
}

// includes takes all the members of an archive that is itself included.
func (a *openedArchive) includes(file *archives.Member) bool {
	globs := a.job.run.config.Include
	if len(globs) == 0 || file.Refusal != nil || matchesAny(globs, a.job.item.relative) {
		return true
	}
	for ; file != nil; file = file.Parent {
		if matchesAny(globs, a.relativeOf(file.Path)) {
			return true
		}
	}
	return false
}

func (a *openedArchive) visit(file *archives.Member) error {
	if !a.includes(file) {
		return nil
	}
	if err := a.job.input.checkUnchanged(); err != nil {
		return err
	}
	r := a.job.run
	a.job.entry.Members++
	it := a.newItem(file)
	it.known = r.matcher.findMember(it)
	if it.known != nil && r.resume(it) {
		a.awaitResumed(it)
		a.packetless[file.Path] = isPacketless(it.known.place.Trouble)
		return nil
	}
	it.number = r.earlierNumber(it)
	entry := a.process(it)
	a.packetless[file.Path] = isPacketless(entry)
	if !entry.Outcome.IsSuccess() && entry.Source != nil && r.writesOutDir() {
		a.reserveName(it, entry)
	}
	return nil
}

func isPacketless(entry *journal.Entry) bool {
	return entry != nil && entry.Outcome == journal.Skipped && entry.Concern() == ""
}

// process waits for another run that has a member's name, since the archive is not read again.
func (a *openedArchive) process(it *item) *journal.Entry {
	for try := 0; ; try++ {
		j := newJob(a.job.run, it, a.family)
		if j.process(try == len(retryPauses)) {
			return &j.entry
		}
		time.Sleep(retryPauses[try])
	}
}

// reserveName keeps later members from the name of one that has failed, so that a failure changes no name.
func (a *openedArchive) reserveName(it *item, entry *journal.Entry) {
	r := a.job.run
	wanted := r.config.wantedName(it, *entry.Source)
	request := &nameRequest{item: it, id: entry.FileID(), wanted: wanted, reserved: a.family.reserved}
	r.namer.reserve(request, max(it.number, 1))
}

func (a *openedArchive) awaitEnd(it *item, entry journal.Entry) {
	a.awaiting = append(a.awaiting, awaitingMember{item: it, entry: &entry})
}

func (a *openedArchive) awaitResumed(it *item) {
	if it.known.place.Trouble != nil {
		return
	}
	if file := it.member.file; file.Parent != nil && file.HasContent() {
		file.Content() // its own checksum may clear it of its parent's damage. An error ends the walk.
	}
	a.awaiting = append(a.awaiting, awaitingMember{item: it})
}

// countAwaiting puts the captures in the summary, once it has written a new entry for each that has turned out to lie
// in damaged data.
func (a *openedArchive) countAwaiting() {
	r := a.job.run
	for _, waiting := range a.awaiting {
		entry := waiting.entry
		flaw := waiting.item.member.file.Flaw()
		if entry == nil && flaw == nil {
			continue
		}
		if entry == nil {
			entry = r.recorder.view(waiting.item.known.record)
		}
		isTold := func(f repair.Finding) bool { return f.Kind == flaw.Kind().Name() }
		if flaw != nil && !slices.ContainsFunc(entry.Findings, isTold) {
			entry.Outcome = journal.Salvaged
			entry.Findings = append(slices.Clone(entry.Findings), flaw.Finding())
			r.stopOn(r.recorder.write(entry))
		} else if waiting.entry == nil {
			continue
		}
		r.recorder.count(entry)
	}
}

// placeOf returns where a member's output goes below the output directory. A directory becomes NAME~2 if its name is
// taken by a file, or by a link, which could lead anywhere.
func (a *openedArchive) placeOf(memberPath string) string {
	r := a.job.run
	if !r.writesOutDir() {
		return a.relativeOf(memberPath)
	}
	dir, name := filepath.Split(a.job.item.relative)
	for element := range strings.SplitSeq(memberPath, "/") {
		wanted := filepath.Join(dir, name)
		dir = wanted
		for number := 2; a.isInTheWay(filepath.Join(r.config.OutDir, dir)); number++ {
			dir = filename.Fit(wanted, fmt.Sprintf("~%d", number))
		}
		name = element
	}
	return filepath.Join(dir, name)
}

func (a *openedArchive) isInTheWay(path string) bool {
	if a.made[path] {
		return false
	}
	info, err := os.Lstat(path)
	return err == nil && !info.IsDir()
}

// makeDirectory makes a member's output directory and those above it. None is more open than the archive.
func (a *openedArchive) makeDirectory(dir string) error {
	if a.made[dir] {
		return nil
	}
	directories := a.job.run.directories
	archivePath := a.job.item.path
	parent := filepath.Dir(dir)
	var err error
	if parent == filepath.Join(directories.root, filepath.Dir(a.job.item.relative)) {
		err = directories.ensure(parent, filepath.Dir(archivePath))
	} else {
		err = a.makeDirectory(parent)
	}
	if err != nil {
		return err
	}
	if err := directories.makeMirror(dir, archivePath); err != nil {
		return err
	}
	if !isDirectory(dir) {
		return atomicfile.Blame("write", dir, errLinkInTheWay)
	}
	a.made[dir] = true
	return nil
}
