package batch

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/batch/names"
	"example.com/pcapmend/internal/batch/resume"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// An openedArchive is a tar or zip file whose members are being worked on, one after the other.
type openedArchive struct {
	run *batchRun
	// job is the archive's own. Its entry is written last, and says that all members have theirs.
	job *job
	// packetless holds the paths of the members that are known to be no captures.
	packetless map[string]bool
	// directoryMatches says that a glob matches the directory of a member that was passed over.
	directoryMatches bool
	// plan holds the names that are kept for members that have failed.
	plan names.Plan
	// awaiting holds the captures that a checksum further on may yet cast doubt on.
	awaiting []awaitingMember
	// read counts the bytes that were read of the archive, in whatever order.
	read atomic.Int64
}

type awaitingMember struct {
	file *resume.Input
	// entry is nil for one that an earlier run had finished.
	entry *journal.Entry
}

// walkArchive works on the members of a job's input, and gives the archive itself its outcome.
func walkArchive(j *job, format archive.Format) error {
	a := &openedArchive{run: j.run, job: j, packetless: map[string]bool{}}
	walker := &archive.Walker{Visit: a.visit, Excludes: a.excludes}
	if a.run.config.writesOutDir() { // it has space for the members, which a temporary directory may not
		walker.SpoolDir = a.run.config.OutDir
	}
	j.entry.Flags = a.run.ledger.ArchiveFlags()
	losses, err := walker.Walk(a.run.ctx, io.NewSectionReader(a, 0, j.entry.Stamp.Size), format)
	a.countAwaiting()
	switch change := j.input.checkUnchanged(); { // that would explain any loss. The members that are done stay done.
	case change == commit.ErrReplaced:
		return commit.ErrBeingWritten
	case change != nil:
		return change
	case err == nil && len(losses) > 0 && j.entry.Members == 0:
		find.Unread("a damaged archive that gives no member: " + strings.Join(losses, "; ")).Apply(&j.entry)
		return nil
	}
	for _, loss := range losses {
		j.entry.Notes = append(j.entry.Notes, text.Name(loss))
	}
	if note := walker.Note(); note != "" {
		j.entry.Notes = append(j.entry.Notes, text.Name("read its members, and "+note))
	}
	switch {
	case err != nil:
		return err
	case len(losses) > 0:
		j.entry.Outcome = journal.Salvaged
		j.entry.Findings = []repair.Finding{archive.NewFinding(finding.ArchiveDamaged, strings.Join(losses, "; "))}
	case j.entry.Members == 0 && a.directoryMatches:
		find.Unread("a glob matches only a directory in it or above it, and " + find.GlobsMatchFiles).Apply(&j.entry)
	default:
		find.Skipped(fmt.Sprintf("a %s archive, whose members each have their own outcome", format)).Apply(&j.entry)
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
	return filepath.Join(a.job.file.Relative, filepath.FromSlash(memberPath))
}

func (a *openedArchive) excludes(memberPath string) bool {
	relative := a.relativeOf(memberPath)
	return a.run.config.Exclude.Match(relative) || a.run.config.Exclude.MatchAbove(relative)
}

// includes takes all the members of an archive that is itself included.
func (a *openedArchive) includes(member *archive.Member) bool {
	globs := a.run.config.Include
	if len(globs) == 0 || member.Refusal != nil || globs.Match(a.job.file.Relative) {
		return true
	}
	for ; member != nil; member = member.Parent {
		if globs.Match(a.relativeOf(member.Path)) {
			return true
		}
	}
	return false
}

func (a *openedArchive) visit(member *archive.Member) error {
	if !a.includes(member) {
		a.directoryMatches = a.directoryMatches || a.run.config.Include.MatchAbove(a.relativeOf(member.Path))
		return nil
	}
	if err := a.job.input.checkUnchanged(); err != nil {
		return err
	}
	a.job.entry.Members++
	file := &resume.Input{File: a.newFile(member)}
	var entry *journal.Entry
	if a.run.ledger.ProveFinished(file) {
		entry = file.Trouble()
		a.awaitResumed(file)
	} else {
		entry = a.process(file)
	}
	a.packetless[member.Path] = entry != nil && entry.Outcome == journal.Skipped && entry.Concern() == ""
	return nil
}

func (a *openedArchive) newFile(member *archive.Member) *find.File {
	file := &find.File{
		Path:     a.job.file.Path + journal.MemberMark + member.Path,
		Relative: a.placeOf(member.Path),
		Stamp:    a.job.entry.Stamp,
		Selected: a.run.config.Include.SingleOut(a.relativeOf(member.Path)),
		Member:   member,
		Archive:  a.job.file.File,
	}
	file.Stamp.Size = max(member.Size, 0)
	switch {
	case member.Refusal != nil:
		file.Verdict = find.Failed(member.Refusal)
	case member.Special != "":
		file.Verdict = find.Skipped(member.Special + ", not made")
		file.Verdict.Unread = file.SuggestsPackets() || member.LinkedTo != "" && !a.packetless[member.LinkedTo]
	case member.Unreadable != "":
		file.Verdict = find.Skipped(member.Unreadable)
		file.Verdict.Unread = !isDesktopMetadata(member.Path)
	}
	return file
}

// placeOf returns where a member's output goes below the output directory. A directory becomes NAME~2 if its name is
// taken by a file, or by a link, which could lead anywhere.
func (a *openedArchive) placeOf(memberPath string) string {
	if !a.run.config.writesOutDir() {
		return a.relativeOf(memberPath)
	}
	isInTheWay := func(dir string) bool {
		info, err := os.Lstat(filepath.Join(a.run.config.OutDir, dir))
		return err == nil && !info.IsDir()
	}
	dir, name := filepath.Split(a.job.file.Relative)
	for element := range strings.SplitSeq(memberPath, "/") {
		wanted := filepath.Join(dir, name)
		dir = wanted
		for number := 2; isInTheWay(dir); number++ {
			dir = filename.Fit(wanted, fmt.Sprintf("~%d", number))
		}
		name = element
	}
	return filepath.Join(dir, name)
}

// process waits for another run that has a member's name, since the archive is not read again.
func (a *openedArchive) process(file *resume.Input) *journal.Entry {
	var j *job
	for try, isDone := 0, false; !isDone; try++ {
		j = newJob(a.run, file, &a.plan)
		j.archive = a
		isDone = j.process(a.run.pauseBefore(try))
	}
	// Later members are kept from the name of one that has failed, so that a failure changes no name.
	if !j.entry.Outcome.IsSuccess() && j.entry.Source != nil && a.run.config.writesOutDir() {
		request := a.run.nameRequest(file, *j.entry.Source, &a.plan)
		request.SHA256 = j.entry.Input.SHA256
		a.run.namer.Reserve(request)
	}
	return &j.entry
}

// openMember gives only the start of a large member if that shows it to be no capture.
func (a *openedArchive) openMember(file *find.File) (*input, error) {
	member := file.Member
	start, isAll, err := member.Start()
	if err != nil {
		return nil, err
	}
	if !isAll && !member.Unnamed && !filename.LikeCapture(member.Path) {
		_, err := detect(a.run.ctx, io.NewSectionReader(start, 0, start.Size()), a.run.config.readOptions(file))
		if errors.Is(err, repair.ErrNotCapture) && !errors.Is(err, repair.ErrUnsupported) {
			return a.job.input.member(file, start), nil
		}
	}
	content, err := member.Content()
	if err != nil {
		return nil, err
	}
	in := a.job.input.member(file, content)
	in.stamp.Size = content.Size()
	return in, nil
}

func (a *openedArchive) awaitEnd(file *resume.Input, entry *journal.Entry) {
	a.awaiting = append(a.awaiting, awaitingMember{file: file, entry: entry})
}

func (a *openedArchive) awaitResumed(file *resume.Input) {
	if file.Trouble() != nil {
		return
	}
	if member := file.Member; member.Parent != nil && member.HasContent() {
		_, _ = member.Content() // its own checksum may clear it of its parent's damage. An error ends the walk.
	}
	a.awaitEnd(file, nil)
}

// countAwaiting puts the captures in the summary, once it has written a new entry for each that has turned out to lie
// in damaged data.
func (a *openedArchive) countAwaiting() {
	ledger := a.run.ledger
	for _, waiting := range a.awaiting {
		entry := waiting.entry
		flaw := waiting.file.Member.Flaw()
		if entry == nil && flaw == nil {
			continue
		}
		if entry == nil {
			entry = ledger.View(waiting.file)
		}
		isTold := func(f repair.Finding) bool { return f.Kind == flaw.Kind().Name() }
		if flaw != nil && !slices.ContainsFunc(entry.Findings, isTold) {
			entry.Outcome = journal.Salvaged
			entry.Findings = append(slices.Clone(entry.Findings), flaw.Finding())
			_ = ledger.Write(entry) // an error has stopped the run
		} else if waiting.entry == nil {
			continue
		}
		ledger.Count(entry)
	}
}
