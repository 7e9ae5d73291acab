package capturefile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// ErrSeveralCaptures matches the error for an archive that holds more than one capture, or may.
var ErrSeveralCaptures = errors.New("the archive holds several captures")

// A listingError names the captures of an archive.
type listingError string

func (e listingError) Error() string        { return string(e) }
func (e listingError) Is(target error) bool { return target == ErrSeveralCaptures }

// mostNamed is how many members a list in a message names.
const mostNamed = 20

// A memberList counts members, and keeps the names of the first.
type memberList struct {
	count int
	names []string
}

func (l *memberList) add(name string) {
	l.count++
	if len(l.names) < mostNamed {
		l.names = append(l.names, name)
	}
}

func (l *memberList) String() string {
	names := strings.Join(l.names, ", ")
	if l.count > len(l.names) {
		names += " and " + text.Number(l.count-len(l.names)) + " more"
	}
	return names
}

// A captureSearch looks for the one capture in an archive.
type captureSearch struct {
	ctx     context.Context
	input   string
	format  archive.Format
	options convert.Options

	captures memberList
	// unread has the members that may be captures but cannot be read, each with the reason.
	// Those that are encrypted are in encrypted too.
	unread, encrypted memberList
	// first is the first capture that can be read, and content its bytes.
	first   *archive.Member
	content *archive.Spool
}

// find returns what the archive gives to report about its capture, which is then in s.content.
func (s *captureSearch) find(file *io.SectionReader) ([]repair.Finding, error) {
	walker := &archive.Walker{Visit: s.visit}
	losses, err := walker.Walk(s.ctx, file, s.format)
	switch {
	case err != nil:
		return nil, err
	case s.first == nil:
		return nil, s.noCapture(losses)
	case s.captures.count+s.unread.count > 1:
		return nil, s.listing()
	}
	where := fmt.Sprintf("read %s from this %s archive", s.first.Path, s.format)
	if note := walker.Note(); note != "" {
		where += "; " + note
	}
	findings := []repair.Finding{archive.NewFinding(finding.ArchiveMember, where)}
	if flaw := s.first.Flaw(); flaw != nil {
		findings = append(findings, flaw.Finding())
	}
	if len(losses) > 0 {
		findings = append(findings, archive.NewFinding(finding.ArchiveDamaged, strings.Join(losses, "; ")))
	}
	return findings, s.checkPolicy(findings)
}

func (s *captureSearch) visit(m *archive.Member) error {
	switch {
	case m.Special != "", strings.HasPrefix(path.Base(m.Path), "._"): // macOS keeps a file's attributes in ._NAME
		return nil
	case m.Refusal != nil:
		s.unread.add(fmt.Sprintf("%s (%v)", m.Path, m.Refusal))
		return nil
	case m.Unreadable != "":
		s.unread.add(fmt.Sprintf("%s (%s)", m.Path, m.Unreadable))
		if m.Encrypted {
			s.encrypted.add(m.Path)
		}
		return nil
	}
	err := s.probe(m)
	switch {
	case errors.Is(err, repair.ErrUnsupported):
		s.unread.add(fmt.Sprintf("%s (%v)", m.Path, err))
		return nil
	case errors.Is(err, repair.ErrNotCapture):
		return nil
	}
	s.captures.add(m.Path) // any other error comes again when it is read
	if s.captures.count > 1 {
		return nil
	}
	s.first = m
	s.content, err = m.Keep()
	return err
}

// probe tells captures from other members as batch does.
func (s *captureSearch) probe(m *archive.Member) error {
	isPromised := filename.LikeCapture(m.Path) || m.Unnamed
	content, _, err := m.Start()
	if err == nil && isPromised {
		content, err = m.Content()
	}
	if err != nil {
		return err
	}
	options := convert.Options{Read: repair.Options{Salvage: true, NoSearch: !isPromised, Hints: s.options.Read.Hints}}
	reader, err := convert.NewReader(s.ctx, content, options)
	if err != nil {
		return err
	}
	return reader.Close()
}

// listing is the error for an archive in which reading one capture would pass over something.
func (s *captureSearch) listing() error {
	holds := fmt.Sprintf("%s: %v", text.Count(s.captures.count, "capture"), &s.captures)
	taken := "them all"
	if s.unread.count > 0 {
		taken = "what can be read"
		holds += fmt.Sprintf("; and %s that cannot be read: %v", text.Count(s.unread.count, "member"), &s.unread)
	}
	word := "FILE"
	if s.input != "-" {
		word = text.ShellWord(s.input)
	}
	return listingError(fmt.Sprintf(`this %s archive holds %s; "pcapmend batch --archives %s --out-dir DIR" takes %s`,
		s.format, holds, word, taken))
}

func (s *captureSearch) noCapture(losses []string) error {
	description := fmt.Sprintf("a %s archive in which no capture can be read", s.format)
	reasons := losses
	switch {
	case s.unread.count == 0:
	case s.unread.count == s.encrypted.count:
		description = fmt.Sprintf("a %s archive whose members are encrypted (%v)", s.format, &s.encrypted)
		reasons = append([]string{"unpack it with its password first"}, losses...)
	default:
		reasons = append([]string{s.unread.String()}, losses...)
	}
	if len(reasons) > 0 {
		description += ": " + strings.Join(reasons, "; ")
	}
	return format.NotReadError{Description: description, MayHoldPackets: len(reasons) > 0}
}

// checkPolicy stops at what the options do not allow to be repaired.
func (s *captureSearch) checkPolicy(findings []repair.Finding) error {
	read := s.options.Read
	for _, f := range findings {
		kind, _ := finding.Lookup(f.Kind)
		switch {
		case read.Strict && f.NeedsRepair():
			return fmt.Errorf("%s; --strict forbids going on", f.Message)
		case !read.Salvage && kind.NeedsSalvage():
			return fmt.Errorf(`%s; "pcapmend repair %s" keeps what it can`, f.Message, text.ShellWord(s.input))
		}
	}
	return nil
}
