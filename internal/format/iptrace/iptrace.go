// Package iptrace reads the captures of AIX's iptrace. Each record has its own link type.
package iptrace

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is iptrace.
var Format = &chain.Format{
	Variant: "iptrace", Magics: []string{"iptrace 1.", "iptrace 2."}, Describe: describe,
	MixesLinks: true, Extensions: []string{".iptrace", ".trc"},
}

const (
	fileHeaderSize = len("iptrace 2.0")
	// A record's length leaves out its first bytes.
	uncounted = 8
)

// A layout is the size of a record header, which tells the versions apart.
type layout int

const version1, version2 layout = 30, 40

var layouts = map[string]layout{"iptrace 1.0": version1, "iptrace 2.0": version2}

// links goes by the ifType of RFC 1213, to which AIX has added.
var links = map[byte]variants.LinkType{
	4: linktype.Raw, 6: linktype.Ethernet, 7: linktype.Ethernet, 9: linktype.TokenRing, 12: linktype.Raw,
	15: linktype.FDDI, 24: linktype.Raw, 61: linktype.Raw,
}

var be = binary.BigEndian

func describe(head []byte) (chain.File, error) {
	if len(head) < fileHeaderSize {
		return chain.File{}, chain.CutHeader("an AIX iptrace capture", head)
	}
	magic := string(head[:fileHeaderSize])
	l, isKnown := layouts[magic]
	if !isKnown {
		return chain.File{}, format.Unsupported(fmt.Sprintf("a capture of AIX's %q", magic))
	}
	resolution := variants.Nano
	if l == version1 {
		resolution = variants.Micro
	}
	return chain.File{
		Title: "AIX " + magic, ByteOrder: variants.BigEndian, Resolution: resolution, Link: linktype.Ethernet,
		Read: l.read, HeaderSize: int(l), Stretches: chain.From(fileHeaderSize),
	}, nil
}

func (l layout) read(r *chain.Record, b []byte) bool {
	captured := be.Uint32(b) - uint32(l-uncounted)
	if !chain.AreLengths(captured, captured) {
		return false
	}
	seconds, unit, name, interfaceType, sent := be.Uint32(b[4:]), b[11], b[12:], b[28], b[29]
	*r = chain.Record{
		Size: int(l) + int(captured), DataAt: int(l), Captured: int(captured), NoLength: true,
		Time: int64(seconds) * resync.Second, IfIndex: uint32(unit), Flags: chain.Direction(sent != 0),
	}
	if l == version2 {
		nanoseconds := be.Uint32(b[36:])
		if nanoseconds >= resync.Second {
			return false
		}
		r.Time = int64(be.Uint32(b[32:]))*resync.Second + int64(nanoseconds)
	}
	isNamed := isLetter(name[0]) && isLetter(name[1])
	if isNamed {
		r.Bits = resync.BitsUsualLengths
	}
	link, isKnown := links[interfaceType]
	if !isKnown {
		r.Role = chain.Unsupported
		r.Note = "an AIX iptrace capture of " + nameOf(interfaceType)
		return isNamed && interfaceType != 0
	}
	r.Link = link
	if link == linktype.FDDI {
		const padding = 3
		r.Trim(padding, 0)
	}
	return true
}

func isLetter(c byte) bool { return c >= 'a' && c <= 'z' }

func nameOf(interfaceType byte) string {
	names := map[byte]string{37: "ATM", 199: "InfiniBand"}
	return cmp.Or(names[interfaceType], fmt.Sprint("interface type ", interfaceType))
}
