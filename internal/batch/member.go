package batch

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	archives "example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/repair"
)

// memberMark stands between the path of an archive and that of a member. No file's own path holds it.
const memberMark = "//"

var errLinkInTheWay = errors.New("a symbolic link has taken its place")

// A member is what an item has if it lies in an archive. The item's stamp is the archive's, with the member's size.
type member struct {
	opened *openedArchive
	file   *archives.Member
	// sha256 is set once the member has been read.
	sha256 string
}

func (a *openedArchive) newItem(file *archives.Member) *item {
	it := &item{
		path:     a.job.item.path + memberMark + file.Path,
		relative: a.placeOf(file.Path),
		stamp:    a.job.entry.Stamp,
		member:   &member{opened: a, file: file},
	}
	it.stamp.Size = max(file.Size, 0)
	switch {
	case file.Refusal != nil:
		it.verdict = failed(file.Refusal)
	case file.Special != "":
		it.verdict = skipped(file.Special + ", not made")
		it.verdict.unread = a.job.run.config.expectsPackets(it) || a.mayLackContentOf(file)
	case file.Unreadable != "" && isDesktopMetadata(file.Path):
		it.verdict = skipped(file.Unreadable)
	case file.Unreadable != "":
		it.verdict = skippedUnread(file.Unreadable)
	}
	return it
}

// mayLackContentOf reports whether a member is a hard link to one that is not known to hold no packets.
func (a *openedArchive) mayLackContentOf(link *archives.Member) bool {
	return link.LinkedTo != "" && !a.packetless[link.LinkedTo]
}

func (j *job) openMember() error {
	m := j.item.member
	content, err := j.memberContent()
	if err != nil {
		return err
	}
	outer := m.opened.job.input
	rights := *outer.origin.Rights
	rights.Mode &= readWriteRights // a self-extracting archive is a program, and its members are not
	origin := outer.origin
	origin.Rights = &rights
	info := memberInfo{name: path.Base(m.file.Path), size: content.Size(), mode: rights.Mode, modified: m.file.Modified}
	if info.modified.IsZero() {
		info.modified = outer.origin.Info.ModTime()
	}
	origin.Info = info
	j.input = &input{file: outer.file, content: content, archive: outer, origin: origin}
	return nil
}

// memberContent returns only the start of a large member if that shows it to be no capture.
func (j *job) memberContent() (*io.SectionReader, error) {
	file := j.item.member.file
	start, isAll, err := file.Start()
	if err != nil {
		return nil, err
	}
	if !isAll && !file.Unnamed && !filename.LikeCapture(file.Path) && j.isPlainlyNoCapture(start) {
		return start, nil
	}
	content, err := file.Content()
	if err == nil {
		j.entry.Stamp.Size = content.Size()
	}
	return content, err
}

func (j *job) isPlainlyNoCapture(start *io.SectionReader) bool {
	sample := io.NewSectionReader(start, 0, start.Size())
	reader, err := convert.NewReader(j.run.ctx, sample, j.run.config.readOptions(j.item))
	if err == nil {
		reader.Close()
	}
	return errors.Is(err, repair.ErrNotCapture) && !errors.Is(err, repair.ErrUnsupported)
}

// accountForMember adds to a capture's result what its archive says against it.
func (j *job) accountForMember(result *convert.Result) error {
	m := j.item.member
	m.sha256 = result.Input.SHA256
	flaw := m.file.Flaw()
	if flaw == nil {
		return nil
	}
	result.Findings = append(result.Findings, flaw.Finding())
	j.entry.Outcome = journal.Salvaged
	if j.run.config.Options.Read.Strict {
		return errors.New(flaw.Detail)
	}
	return nil
}

// judgeMember lists a damaged member in which no capture was found, since the damage may be why.
func (j *job) judgeMember(err error) *verdict {
	v := j.judgeNonCapture(err)
	if flaw := j.item.member.file.Flaw(); flaw != nil && !isDesktopMetadata(j.item.path) {
		v.reason += "; " + flaw.Detail
		v.unread = v.outcome == journal.Skipped
	}
	return v
}

// isSameAs reports whether the input of some output is this member, which has a path.
func (m *member) isSameAs(input journal.Place, path string) bool {
	archivePath, memberPath, _ := strings.Cut(input.Path, memberMark)
	isElsewhere := input.Path != path && exists(archivePath)
	return memberPath == m.file.Path && !isElsewhere && input.SHA256 == m.sha256
}

// memberInfo describes a member as a regular file.
type memberInfo struct {
	name     string
	size     int64
	mode     fs.FileMode
	modified time.Time
}

func (i memberInfo) Name() string       { return i.name }
func (i memberInfo) Size() int64        { return i.size }
func (i memberInfo) Mode() fs.FileMode  { return i.mode }
func (i memberInfo) ModTime() time.Time { return i.modified }
func (i memberInfo) IsDir() bool        { return false }
func (i memberInfo) Sys() any           { return nil }
