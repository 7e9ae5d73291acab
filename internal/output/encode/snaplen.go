package encode

import (
	"math"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A snapLenField is the snapshot length of an interface block that was written.
type snapLenField struct {
	link variants.LinkType
	// value stands at offset in the output. At first it was original.
	value, original uint32
	offset          int64
	order           wire.Order
	// sizes are those that all readers accept with that value.
	sizes sizeRange
	// isCopied says that the block came from the input.
	isCopied bool
	// isPinned says that the length of a simple packet rests on the value, which must then stay.
	isPinned bool
}

// statesNoLimit reports whether libpcap puts its own limit in place of a snapshot length.
func statesNoLimit(snapLen uint32) bool { return snapLen == 0 || snapLen > math.MaxInt32 }

// limit returns the snapshot length as libpcap takes it.
func (f *snapLenField) limit() uint32 {
	if statesNoLimit(f.value) {
		return linktype.LibpcapMaxPacket(f.link)
	}
	return f.value
}

func (f *snapLenField) set(value uint32) {
	f.value = value
	f.sizes = routineSizes(f.link, f.limit())
}

func (f *snapLenField) canChange(out *output.Sink) bool { return !f.isPinned && out.CanPatch(f.offset) }

func (f *snapLenField) patch(out *output.Sink, value uint32) {
	out.Patch(f.offset, f.order.AppendUint32(nil, value))
	f.set(value)
}

// These bound the memory and the patches that a file of very many interfaces can cost.
const (
	mostFields    = 2 * ngblock.MaxInterfaces
	modestRaises  = 4
	mostRaises    = 16
	raisedAtLeast = linktype.UsualMaxPacket // after modestRaises
)

// snapLens holds the snapshot lengths of all sections of an output, to keep them the same. libpcap stops at an
// interface whose snapshot length is not that of the first.
type snapLens struct {
	out    *output.Sink
	fields []*snapLenField
	// The first agreeing fields all have the limit of the very first.
	agreeing int
	widest   uint32
	raises   int
	// hasUntracked says that there are more than mostFields, and isStuck that some differ for good.
	hasUntracked, isStuck bool
}

func (s *snapLens) isEmpty() bool { return len(s.fields) == 0 }

// first returns the limit of the first interface.
func (s *snapLens) first() uint32 { return s.fields[0].limit() }

func (s *snapLens) differ() bool { return s.isStuck || s.agreeing < len(s.fields) }

func (s *snapLens) add(f *snapLenField) {
	agrees := s.isEmpty() || f.limit() == s.first()
	s.widest = max(s.widest, f.limit())
	if len(s.fields) == mostFields {
		s.hasUntracked = true
		s.isStuck = s.isStuck || !agrees
		return
	}
	if agrees && s.agreeing == len(s.fields) {
		s.agreeing++
	}
	s.fields = append(s.fields, f)
}

// share gives every interface one snapshot length of at least some size, or changes none and fails.
// It returns how many copied blocks it changed for the first time.
func (s *snapLens) share(atLeast uint32) (changed int64, ok bool) {
	wanted := max(atLeast, s.widest)
	fields := s.fields[s.agreeing:]
	isRaise := wanted > s.first()
	if isRaise {
		fields = s.fields
	}
	if isRaise && s.raises >= modestRaises {
		wanted = max(wanted, raisedAtLeast)
	}
	if s.isStuck || isRaise && (s.hasUntracked || s.raises == mostRaises) {
		return 0, false
	}
	if isRaise {
		s.raises++
	}
	for _, f := range fields {
		if f.limit() != wanted && !f.canChange(s.out) {
			s.isStuck = s.differ()
			s.raises = mostRaises
			return 0, false
		}
	}
	for _, f := range fields {
		if f.limit() == wanted {
			continue
		}
		if f.isCopied && f.value == f.original {
			changed++
		}
		f.patch(s.out, wanted)
	}
	s.widest = wanted
	s.agreeing = len(s.fields)
	return changed, true
}

// raiseAlone changes one interface, if that is still possible, and leaves the others.
func (s *snapLens) raiseAlone(f *snapLenField, value uint32) {
	if f.canChange(s.out) {
		f.patch(s.out, value)
		s.widest = max(s.widest, value)
		s.isStuck = s.isStuck || len(s.fields) > 1
	}
}
