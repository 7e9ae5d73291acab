package peek

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Tagged is version 9.
var Tagged = &chain.Format{
	Variant: "peek-tagged", Magics: []string{"\x7fver"}, Describe: describeTagged,
	Extensions: []string{".pkt", ".apc"},
}

const (
	// A section starts with its name, the length of its body, and a word that is not needed.
	sectionHeaderSize, mostSections, largestSection = 12, 16, 1 << 20
	// A record header is a list of items, each a tag and a value.
	itemSize, leastItems, mostItems = 6, 4, 128
)

// The tags.
const (
	tagLength, tagTimeLow, tagTimeHigh, tagFlags = 0, 1, 2, 3
	tagRate, tagSignal, tagNoise, tagFrequency   = 5, 7, 9, 13
	tagRadioFlags                                = 21
	// No tag from firstUnheardOf on is known, but for tagCaptured, which ends the list.
	firstUnheardOf, tagCaptured = 0x100, 0xffff
)

var le = binary.LittleEndian

// A medium is what the session calls its MediaSubType.
type medium int64

// The media. Those between these two are 802.11 without its FCS.
const ethernet, wirelessWithFCS medium = 0, 3

func describeTagged(head []byte) (chain.File, error) {
	end, err := findPackets(head)
	if err != nil {
		return chain.File{}, err
	}
	version := numberIn(head[:end], "FileVersion")
	m := medium(numberIn(head[:end], "MediaSubType"))
	switch {
	case version != 9:
		return chain.File{}, format.Unsupported(fmt.Sprint("an OmniPeek capture of file version ", version))
	case m < ethernet || m > wirelessWithFCS:
		return chain.File{}, format.Unsupported(fmt.Sprint("an OmniPeek capture of media subtype ", m))
	}
	return chain.File{
		Title: "OmniPeek", ByteOrder: variants.LittleEndian, Resolution: variants.Nano, Link: m.link(),
		Read: m.read, HeaderSize: leastItems * itemSize, Stretches: chain.From(end),
		Count: max(0, numberIn(head[:end], "PacketCount")),
	}, nil
}

// findPackets returns where the body of the section of packets starts. Its length is not always filled in.
func findPackets(head []byte) (int, error) {
	at := 0
	for range mostSections {
		if at+sectionHeaderSize > len(head) {
			return 0, chain.CutHeader("an OmniPeek capture", head)
		}
		name, size := string(head[at:at+4]), le.Uint32(head[at+4:])
		at += sectionHeaderSize
		if name == "pkts" {
			return at, nil
		}
		if size > largestSection {
			break
		}
		at += int(size)
	}
	return 0, format.Unsupported("an OmniPeek capture whose sections do not lead to its packets")
}

// numberIn returns the number in the first XML element of some name, or -1.
func numberIn(xml []byte, name string) int64 {
	_, rest, _ := bytes.Cut(xml, []byte("<"+name+">"))
	digits, _, _ := bytes.Cut(rest, []byte("<"))
	number, err := strconv.ParseInt(string(bytes.TrimSpace(digits)), 10, 64)
	if err != nil {
		return -1
	}
	return number
}

func (m medium) link() variants.LinkType {
	if m == ethernet {
		return linktype.Ethernet
	}
	return linktype.Radiotap
}

// items holds the values of a record header by their tags. Bit n of present is for tag n.
type items struct {
	values  [32]uint32
	present uint32
}

func (i *items) has(tag int) bool { return i.present&(1<<tag) != 0 }

func (m medium) read(r *chain.Record, b []byte) bool {
	var list items
	for at := 0; at < mostItems*itemSize; at += itemSize {
		if at+itemSize > len(b) {
			r.CutInHeader(b)
			return true
		}
		tag, value := int(le.Uint16(b[at:])), le.Uint32(b[at+2:])
		switch {
		case tag == tagCaptured:
			return m.record(r, &list, at+itemSize, value)
		case tag >= firstUnheardOf, tag <= tagTimeHigh && list.has(tag):
			return false
		case tag < len(list.values):
			list.values[tag] = value
			list.present |= 1 << tag
		}
	}
	return false
}

func (m medium) record(r *chain.Record, list *items, headerSize int, captured uint32) bool {
	const nanosPerWindowsTick = 100
	length := list.values[tagLength]
	captured = cmp.Or(captured, length)
	if !list.has(tagLength) || !list.has(tagTimeLow) || !list.has(tagTimeHigh) || !chain.AreLengths(captured, length) {
		return false
	}
	since1601 := uint64(list.values[tagTimeHigh])<<32 | uint64(list.values[tagTimeLow])
	*r = chain.Record{
		Size: headerSize + int(captured), DataAt: headerSize, Captured: int(captured), Length: length, Link: m.link(),
		Time:  chain.WindowsTime(since1601/nanosPerWindowsTick) + int64(since1601%nanosPerWindowsTick),
		Flags: errorFlags(byte(list.values[tagFlags])),
		Bits:  resync.BitsMeasured, // the tags
	}
	if m != wirelessWithFCS {
		r.Trim(0, fillerSize)
	}
	if m != ethernet {
		m.prependRadiotap(r, list)
		r.Note = "radio values other than the rate, frequency, signal and noise"
	}
	return true
}

// prependRadiotap follows radiotap.org: the fields come in the order of their bits, each aligned to its own size.
func (m medium) prependRadiotap(r *chain.Record, list *items) {
	const hasFlags, hasRate, hasChannel, hasSignal, hasNoise = 1 << 1, 1 << 2, 1 << 3, 1 << 5, 1 << 6
	const lengthAt, presentAt = 2, 4
	var buffer [16]byte
	header := append(buffer[:8], m.radiotapFlags(list))
	present := byte(hasFlags)
	rate, isPlainRate := plainRate(list)
	if isPlainRate {
		present |= hasRate
	}
	frequency := list.values[tagFrequency]
	hasFrequency := frequency > 0 && frequency <= math.MaxUint16
	if isPlainRate || hasFrequency { // with no rate, the byte aligns the channel
		header = append(header, rate)
	}
	if hasFrequency {
		present |= hasChannel
		header = le.AppendUint16(le.AppendUint16(header, uint16(frequency)), bandFlag(frequency))
	}
	if isLevel(list.values[tagSignal]) {
		present |= hasSignal
		header = append(header, byte(list.values[tagSignal]))
	}
	if isLevel(list.values[tagNoise]) {
		present |= hasNoise
		header = append(header, byte(list.values[tagNoise]))
	}
	header[lengthAt] = byte(len(header))
	header[presentAt] = present
	r.Prepend(header...)
}

func (m medium) radiotapFlags(list *items) byte {
	const endsInFCS, failedFCS = 0x10, 0x40
	var flags byte
	if m == wirelessWithFCS {
		flags |= endsInFCS
	}
	if errorFlags(byte(list.values[tagFlags])) != 0 {
		flags |= failedFCS
	}
	return flags
}

// plainRate returns a rate of 802.11a, b or g, in units of 500 kb/s. Radiotap has other fields for the later ones.
func plainRate(list *items) (byte, bool) {
	const isMCSIndex, fastest = 0x100, 108
	rate := list.values[tagRate]
	if rate == 0 || rate > fastest || list.values[tagRadioFlags]&isMCSIndex != 0 {
		return 0, false
	}
	return byte(rate), true
}

func bandFlag(megahertz uint32) uint16 {
	const band2GHz, band5GHz, between = 0x80, 0x100, 3000
	if megahertz < between {
		return band2GHz
	}
	return band5GHz
}

// isLevel reports whether a value is a power in dBm that was measured.
func isLevel(value uint32) bool { return int32(value) < 0 && int32(value) >= math.MinInt8 }
