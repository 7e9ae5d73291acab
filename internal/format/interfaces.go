package format

import (
	"slices"

	"example.com/pcapmend/variants"
)

// mostLinkTypes keeps the list of link types small whatever the input holds.
const mostLinkTypes = 64

// Interfaces sums up the interfaces of the packets so far. Until there is a packet, it describes the first interface.
type Interfaces struct {
	// Latest is the interface of the last packet, or nil.
	Latest    *variants.Interface
	LinkTypes []variants.LinkType
	// Resolution is the finest.
	Resolution variants.Resolution
}

// add takes in a record of any kind.
func (s *Interfaces) add(record *variants.Record) {
	from := record.Interface
	switch {
	case record.Kind == variants.KindPacket:
		s.addPacket(from)
	case from != nil && s.LinkTypes == nil:
		s.LinkTypes = []variants.LinkType{from.LinkType}
		s.Resolution = from.Resolution
	}
}

// addPacket is small enough to be inlined in the fast path.
func (s *Interfaces) addPacket(from *variants.Interface) {
	if from != s.Latest {
		s.changeTo(from)
	}
}

func (s *Interfaces) changeTo(from *variants.Interface) {
	if s.Latest == nil {
		*s = Interfaces{Resolution: variants.Micro}
	}
	s.Latest = from
	if from.Resolution == variants.Nano {
		s.Resolution = variants.Nano
	}
	if len(s.LinkTypes) < mostLinkTypes && !slices.Contains(s.LinkTypes, from.LinkType) {
		s.LinkTypes = append(s.LinkTypes, from.LinkType)
	}
}
