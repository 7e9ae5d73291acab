// Package iptrace reads the captures of AIX's iptrace. Each record has its own link type.
package iptrace

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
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
	uncounted               = 8
	unitAt, nameAt, nameEnd = 11, 12, 16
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
		Read: newReader(l).read, HeaderSize: int(l), Stretches: chain.From(fileHeaderSize),
		NamesPorts: true, ReversedFDDI: true,
	}, nil
}

// A reader reads the records of one file.
type reader struct {
	layout layout
	// names holds the name of each interface so far, by its unit and the letters before that.
	names map[[nameEnd - unitAt]byte]string
	// edit is namePort, which as a method value would cost each record an allocation.
	edit func(*chain.Packet, []byte, *finding.Log)
}

func newReader(l layout) *reader {
	f := &reader{layout: l, names: map[[nameEnd - unitAt]byte]string{}}
	f.edit = f.namePort
	return f
}

// namePort calls an interface as AIX does. The unit alone would not tell en0 from et0.
func (f *reader) namePort(p *chain.Packet, record []byte, _ *finding.Log) {
	const mostNames = 1 << 10
	key := [nameEnd - unitAt]byte(record[unitAt:])
	if f.names[key] == "" {
		if len(f.names) == mostNames {
			clear(f.names)
		}
		name, _, _ := strings.Cut(string(record[nameAt:nameEnd]), "\x00")
		if !strings.ContainsAny(name, "0123456789") {
			name += strconv.Itoa(int(record[unitAt]))
		}
		f.names[key] = name
	}
	p.Port.Name = f.names[key]
}

func (f *reader) read(r *chain.Record, b []byte) bool {
	l := f.layout
	captured := be.Uint32(b) - uint32(l-uncounted)
	if !chain.AreLengths(captured, captured) {
		return false
	}
	seconds, unit, name, interfaceType, sent := be.Uint32(b[4:]), b[unitAt], b[nameAt:], b[28], b[29]
	*r = chain.Record{
		Size: int(l) + int(captured), DataAt: int(l), Captured: int(captured), NoLength: true,
		Time: int64(seconds) * resync.Second, IfIndex: uint32(unit), Flags: chain.Direction(sent != 0), Edit: f.edit,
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
