package archive

import (
	"io"
	"time"

	"example.com/pcapmend/internal/fsys/scratch"
)

// A Member is a file in an archive. Its content can be had only while it is visited.
type Member struct {
	// Name is as the archive has it. Path is made from it: a relative path with slashes that leads nowhere but down,
	// that starts with the paths of the nested archives around it, and that no other member has.
	Name, Path string
	// Unnamed marks data whose header is lost. Its name is made up, and its start is a guess.
	Unnamed bool
	// Modified is zero, and Size is -1, where the archive does not say.
	Modified time.Time
	Size     int64
	// Special names a link or a device, which has no content.
	Special string
	// LinkedTo is set for a hard link. It is the Path of the earlier member that has the content.
	LinkedTo string
	// Unreadable says why the content cannot be read. Encrypted says that this is the reason.
	Unreadable string
	Encrypted  bool
	// Refusal says which limit keeps a nested archive from being entered.
	Refusal error
	// Parent is the nested archive that holds the member, or nil.
	Parent *Member

	walker *Walker
	// stored is the content, if the archive holds it as it is. Otherwise spool is filled from source.
	stored *io.SectionReader
	source io.Reader
	spool  *Spool
	// judge is told how source ended, and returns the member's flaw or nil.
	judge func(size int64, err error) *Flaw
	flaw  *Flaw
	// laterFlaw, if set, knows of damage that shows only further on in the archive.
	laterFlaw func() *Flaw
	isSparse  bool
	// verified says that the content has passed a checksum of its own.
	verified bool
	// isCharged says that what the content unpacks to has been counted towards the limit.
	isCharged bool
}

// A Flaw says that a member's content is not what was put into the archive.
type Flaw struct {
	// Cut says that the end is missing and the rest is right. Otherwise any byte may be wrong.
	Cut    bool
	Detail string
}

func cutFlaw() *Flaw { return &Flaw{Cut: true, Detail: "the archive ends inside this member"} }

// Flaw returns what is known to be wrong with a member whose Content was read, or nil. Ask again after the walk:
// the checksum of a compressed tar comes at its end.
func (m *Member) Flaw() *Flaw {
	if m.flaw != nil && !m.flaw.Cut {
		return m.flaw
	}
	if m.laterFlaw != nil {
		if flaw := m.laterFlaw(); flaw != nil {
			return flaw
		}
	}
	if m.Parent != nil && !m.verified {
		if flaw := m.Parent.Flaw(); flaw != nil && !flaw.Cut {
			return &Flaw{Detail: "it lies in " + m.Parent.Path + ", which is damaged"}
		}
	}
	return m.flaw
}

// HasContent reports whether Start and Content may be called.
func (m *Member) HasContent() bool { return m.Special == "" && m.Unreadable == "" && m.Refusal == nil }

// Start returns enough of the content to tell what it is. isAll says that Content would take no more work.
func (m *Member) Start() (start *io.SectionReader, isAll bool, err error) {
	start, isAll, err = m.loadStart()
	return start, isAll && !isCompressed(start), err
}

func (m *Member) loadStart() (start *io.SectionReader, isAll bool, err error) {
	if m.stored != nil {
		return whole(m.stored), true, nil
	}
	if err := m.load(spoolMemory); err != nil {
		return nil, false, err
	}
	return m.spool.Content(), m.source == nil, nil
}

// Content returns all that there is of the member. If that is compressed, it is first unpacked to count towards the
// archive's limit, so that a bomb is refused before any output is made of it.
func (m *Member) Content() (*io.SectionReader, error) {
	content, err := m.loadAll()
	if err != nil || m.isCharged || !isCompressed(content) {
		return content, err
	}
	m.isCharged = true
	return content, m.walker.chargeUnpacked(content)
}

func (m *Member) loadAll() (*io.SectionReader, error) {
	if m.stored != nil {
		return whole(m.stored), nil
	}
	if m.isSparse && m.source != nil && m.Size > m.walker.budget { // any other may be cut, and far smaller than it says
		return nil, errTooLarge
	}
	if err := m.load(unbounded); err != nil {
		return nil, err
	}
	return m.spool.Content(), nil
}

func whole(file *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(file, 0, file.Size())
}

// load fills the spool up to some size, or to the member's end.
func (m *Member) load(size int64) error {
	if m.spool == nil {
		m.spool = &Spool{Dir: m.walker.SpoolDir, MemoryLimit: spoolMemory}
		m.spool.Expect(m.Size)
	}
	if m.source == nil {
		return nil
	}
	err := fill(m.spool, m.source, size)
	if m.walker.isFatal(err) {
		return m.walker.failure
	}
	if err != nil {
		m.source = nil
		m.flaw = m.judge(m.spool.Size(), err)
	}
	return nil
}

// identify says what kind of archive the member is, if any.
func (m *Member) identify() Format {
	if !m.HasContent() {
		return ""
	}
	start, isAll, err := m.loadStart()
	if err != nil { // the walk has ended
		return ""
	}
	if !isAll && mayEndInZip(readUnpacked(start, HeadSize), m.Name) {
		if content, err := m.loadAll(); err == nil {
			start = content
		}
	}
	return Identify(start, m.Name)
}

// Keep returns a spool of the content that outlives the walk. The caller closes it.
func (m *Member) Keep() (*Spool, error) {
	content, err := m.Content()
	if err != nil {
		return nil, err
	}
	kept := m.spool
	m.spool = nil
	switch {
	case kept != nil:
		return kept, nil
	case m.Parent == nil:
		return scratch.Borrow(content), nil
	}
	return SpoolOf(content, m.walker.SpoolDir) // it lies in its parent's spool
}

// release leaves only what describes the member.
func (m *Member) release() {
	if m.spool != nil {
		m.spool.Close()
	}
	m.spool = nil
	m.stored = nil
	m.source = nil
	m.judge = nil
}
