package main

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
	archives "example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// mostNamed is how many of an archive's captures a message names.
const mostNamed = 20

// A captureSearch looks for the one capture in an archive.
type captureSearch struct {
	ctx     context.Context
	input   string
	format  archives.Format
	options convert.Options

	// count is that of the members that are captures or may be, and names holds the first of them.
	count int
	names []string
	// first is the first capture that can be read, and content its bytes.
	first   *archives.Member
	content *archives.Spool
}

// find returns what the archive gives to report about its capture, which is then in s.content.
func (s *captureSearch) find(file *io.SectionReader) ([]repair.Finding, error) {
	walker := &archives.Walker{Visit: s.visit}
	losses, err := walker.Walk(s.ctx, file, s.format)
	switch {
	case err != nil:
		return nil, err
	case s.count > 1:
		return nil, s.listing()
	case s.first == nil:
		return nil, s.noCapture(losses)
	}
	where := fmt.Sprintf("read %s from this %s archive", s.first.Path, s.format)
	findings := []repair.Finding{archives.NewFinding(finding.ArchiveMember, where)}
	if flaw := s.first.Flaw(); flaw != nil {
		findings = append(findings, flaw.Finding())
	}
	if len(losses) > 0 {
		findings = append(findings, archives.NewFinding(finding.ArchiveDamaged, strings.Join(losses, "; ")))
	}
	return findings, s.checkPolicy(findings)
}

func (s *captureSearch) visit(m *archives.Member) error {
	switch {
	case m.Special != "", strings.HasPrefix(path.Base(m.Path), "._"): // macOS keeps a file's attributes in ._NAME
		return nil
	case m.Refusal != nil:
		s.add(fmt.Sprintf("%s (%v)", m.Path, m.Refusal))
		return nil
	case m.Unreadable != "":
		s.add(fmt.Sprintf("%s (%s)", m.Path, m.Unreadable))
		return nil
	}
	err := s.probe(m)
	switch {
	case errors.Is(err, repair.ErrUnsupported):
		s.add(fmt.Sprintf("%s (%v)", m.Path, err))
		return nil
	case errors.Is(err, repair.ErrNotCapture):
		return nil
	}
	s.add(m.Path) // any other error comes again when it is read
	if s.count > 1 {
		return nil
	}
	s.first = m
	s.content, err = m.Keep()
	return err
}

// probe tells captures from other members as batch does.
func (s *captureSearch) probe(m *archives.Member) error {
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

func (s *captureSearch) add(name string) {
	s.count++
	if len(s.names) < mostNamed {
		s.names = append(s.names, name)
	}
}

func (s *captureSearch) listing() error {
	names := strings.Join(s.names, ", ")
	if s.count > len(s.names) {
		names += " and " + text.Number(s.count-len(s.names)) + " more"
	}
	word := "FILE"
	if s.input != "-" {
		word = text.ShellWord(s.input)
	}
	return fmt.Errorf(`this %s archive holds %s: %s; "pcapmend batch --archives %s --out-dir DIR" takes them all`,
		s.format, text.Count(s.count, "capture"), names, word)
}

func (s *captureSearch) noCapture(losses []string) error {
	description := fmt.Sprintf("a %s archive in which no capture can be read", s.format)
	if reasons := append(s.names, losses...); len(reasons) > 0 {
		description += ": " + strings.Join(reasons, "; ")
	}
	return format.NotReadError{Description: description, MayHoldPackets: s.count+len(losses) > 0}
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
