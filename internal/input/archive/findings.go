package archive

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/repair"
)

// Kind returns the finding that a flaw is.
func (f *Flaw) Kind() finding.Kind {
	if f.Cut {
		return finding.MemberCut
	}
	return finding.MemberDamaged
}

// Finding words the flaw for the account of a capture.
func (f *Flaw) Finding() repair.Finding {
	if f.Cut {
		return NewFinding(f.Kind(), f.Detail)
	}
	return NewFinding(f.Kind(), "any byte of this archive member may be wrong: "+f.Detail)
}

// NewFinding returns a finding about an archive. It has no place in the capture, so its offset is zero.
func NewFinding(kind finding.Kind, message string) repair.Finding {
	return repair.Finding{Kind: kind.Name(), Severity: repair.Severity(kind.Severity()), Count: 1, Message: message}
}
