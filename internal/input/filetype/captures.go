package filetype

// This file names the capture formats that pcapmend does not read.

import (
	"bytes"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

const (
	editcap   = "Wireshark's editcap may convert it"
	btsnooz   = "Android's btsnooz.py makes a btsnoop file of that, which pcapmend reads"
	wireshark = "Wireshark opens it"
)

func unread(name, advice string) Type {
	return carrier(name + ", which pcapmend does not read; " + advice)
}

var otherCaptures = []rule{
	{startsWith("\x0e\x00\x90\x9a"), unread("a FreeBSD usbdump capture", `"usbdump -r" prints it`)},
	{
		startsWith("\xaa\xaa\xaa\xaa\x20\x00\x00\x00", "\xaa\xaa\xaa\xaa\x00\x00\x00\x20"),
		unread("an InfoVista 5View capture", editcap),
	},
	{startsWith("\x01\x10\x4c\x00", "\x07\x10\x4c\x00"), unread("a Novell LANalyzer capture", editcap)},
	{
		startsWith("TR\x00\x64\x00\x00\x00\x00", "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x07\xd0\x00"),
		unread("an HP-UX nettl trace", editcap),
	},
	{startsWith("ObserverPktBuffer"), unread("a Viavi Observer capture", editcap)},
	{startsWith("\x05VNF"), unread("a Visual Networks capture", editcap)},
	{startsWith("\x00\x00\x02\x00\x12\x05\x00\x10"), unread("a Tektronix K12 capture (rf5)", wireshark)},
	{startsWith("+---------+---------------+----------+"), unread("a Tektronix K12 capture as text", editcap)},
	{startsWith("Session Transcript"), unread("a Catapult DCT2000 trace", wireshark)},
	{startsWith("EyeSDN"), unread("an EyeSDN trace", wireshark)},
	{startsWith("cpse"), unread("a Colasoft Capsa capture", editcap)},
	{startsWith("\x42\xd2\x00\x34\x12\x66\x22\x88"), unread("a RADCOM capture", editcap)},
	{startsWith("V0208\x00"), unread("an Aethra capture", wireshark)},
	{startsWith("LOGG\x90\x00\x00\x00"), unread("a Vector BLF log", editcap)},
	{startsWith("MPCSII"), unread("a Micropross log", editcap)},
	{startsWith("#!rtpplay1.0 "), unread("an rtpdump recording", `"rtpplay" plays it`)},
	{startsWith("iptrace "), unread("an AIX iptrace capture of an unknown version", `"ipreport" on AIX prints it`)},
	{isNetScaler, unread("a NetScaler trace", wireshark)},
	{isCommView, unread("a TamoSoft CommView capture", editcap)},
	{isPPPDump, unread("a pppd dump", "Wireshark's editcap converts it to pcapng")},
	{isLogcat, unread("an Android logcat log", wireshark)},
}

// isNetScaler finds the signature after the few bytes of its record's header.
func isNetScaler(b []byte) bool {
	const mostBefore, longest = 8, 48
	start := b[:min(len(b), longest)]
	at := bytes.Index(start, []byte("NetScaler "))
	return at > 0 && at <= mostBefore && bytes.Contains(start, []byte("Performance Data"))
}

// isCommView knows the first record of NCF and of NCFX by its lengths and its date.
func isCommView(b []byte) bool {
	const headerSize = 20
	if len(b) < headerSize {
		return false
	}
	stored, original := wire.Little.Uint16(b), wire.Little.Uint16(b[2:])
	isNCF := original == stored && b[4] == 0 && isCalendarTime(b[5:])
	isNCFX := original == 0 && isCalendarTime(b[4:])
	return stored > 0 && (isNCF || isNCFX)
}

// isCalendarTime reads a year of two bytes, a byte each for month to second, and four for microseconds.
func isCalendarTime(b []byte) bool {
	year, month, day := wire.Little.Uint16(b), b[2], b[3]
	isDate := year >= 1990 && year < 2060 && month >= 1 && month <= 12 && day >= 1 && day <= 31
	return isDate && b[4] < 24 && b[5] < 60 && b[6] <= 60 && wire.Little.Uint32(b[7:]) < 1_000_000
}

// isPPPDump follows the records that pppd's option "record" writes: a start time, then data, ends and time steps.
func isPPPDump(b []byte) bool {
	const sent, received, sentEnd, receivedEnd, longStep, shortStep, startTime = 1, 2, 3, 4, 5, 6, 7
	const longestHeader = 5
	return len(b) > 0 && b[0] == startTime && isChain(b, longestHeader, func(record []byte) (int, bool) {
		switch record[0] {
		case sent, received:
			size := int(wire.Big.Uint16(record[1:]))
			return 3 + size, size > 0
		case sentEnd, receivedEnd:
			return 1, true
		case shortStep:
			return 2, true
		case longStep:
			return longestHeader, true
		}
		return longestHeader, record[0] == startTime && resync.IsDate(uint64(wire.Big.Uint32(record[1:])))
	})
}

// hasBtsnooz finds the line after which Android prints its last Bluetooth packets, compressed and in base64.
func hasBtsnooz(sample []byte) bool {
	before, _, found := bytes.Cut(sample, []byte("--- BEGIN:BTSNOOP_LOG_SUMMARY"))
	before = bytes.TrimRight(before, " \t")
	return found && (len(before) == 0 || before[len(before)-1] == '\n')
}

// isBugReport goes by the heading, since that line mostly lies beyond the sample.
func isBugReport(start []byte) bool {
	return bytes.HasPrefix(start, []byte("==")) && bytes.Contains(start, []byte("== dumpstate: "))
}

func isLogcat(b []byte) bool {
	const oldestHeaderSize, mostProcesses = 20, 1 << 22
	return isChain(b, oldestHeaderSize, func(record []byte) (int, bool) {
		payloadSize, headerSize := int(wire.Little.Uint16(record)), int(wire.Little.Uint16(record[2:]))
		isHeader := headerSize == 0 || headerSize == 24 || headerSize == 28
		isTime := resync.IsDate(uint64(wire.Little.Uint32(record[12:]))) && wire.Little.Uint32(record[16:]) < resync.Second
		isProcess := wire.Little.Uint32(record[4:]) < mostProcesses && wire.Little.Uint32(record[8:]) < mostProcesses
		return max(headerSize, oldestHeaderSize) + payloadSize, payloadSize > 0 && isHeader && isTime && isProcess
	})
}

// isChain reports whether b starts with several records, or is made of at least two.
func isChain(b []byte, headerSize int, sizeOf func(record []byte) (int, bool)) bool {
	const several = 4
	for count := range several {
		if len(b) < headerSize {
			return count >= 2 && len(b) == 0
		}
		size, ok := sizeOf(b)
		if !ok || size > len(b) {
			return false
		}
		b = b[size:]
	}
	return true
}
