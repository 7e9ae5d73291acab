package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
)

// The inputs that produce the findings of reading.

var (
	ng      = synth.Variant("pcapng", synth.Little)
	traffic = synth.Traffic(1, 60)
	sound   = standard.Lay(traffic)
	soundNG = ng.Lay(traffic)
	rawIP   = synth.Relink(traffic, "")
)

// Offsets in a pcap record header and in a pcapng packet block.
const (
	fractionAt, capturedAt, originalAt, packetAt = 4, 8, 12, 16
	blockLengthAt, interfaceAt                   = 4, 8
)

// poked returns a little-endian file with 32-bit fields replaced.
func poked(file []byte, at int, words ...uint32) []byte {
	file = slices.Clone(file)
	copy(file[at:], standard.Words(words...))
	return file
}

func spliced(file []byte, start, end int, with []byte) []byte {
	return slices.Concat(file[:start], with, file[end:])
}

func withSnapLen(f synth.Format, snapLen uint32) synth.Format {
	f.SnapLen = snapLen
	return f
}

// withBlock returns the sound pcapng file with one more block in its middle.
func withBlock(block []byte) []byte {
	return spliced(soundNG.Bytes, soundNG.Starts[30], soundNG.Starts[30], block)
}

// withOptions is withBlock for a packet that has some options.
func withOptions(options ...[]byte) []byte {
	return withBlock(ng.Enhanced(0, uint64(traffic[30].Time/1000), traffic[30], options...))
}

func headerCases() findingCases {
	// These fractions fit either resolution, and the packets fit no link type.
	burst := synth.Retime(synth.Opaque(traffic), func(i int, _ int64) int64 { return int64(i+1) * 1000 })
	nanoUnderMicro := standard
	nanoUnderMicro.Nano = true
	modified := withSnapLen(synth.Variant("modified", synth.Little), 100)
	const zoneAt = 8
	return findingCases{
		finding.VariantAmbiguous:      {in: synth.Variant("aix", synth.Big).Lay(burst).Bytes},
		finding.HeaderZone:            {in: poked(sound.Bytes, zoneAt, 3600)},
		finding.HeaderDoubled:         {in: slices.Concat(standard.Header(), sound.Bytes)},
		finding.HeaderRebuilt:         {in: sound.Bytes[sound.Starts[0]:]},
		finding.FilesJoined:           {in: slices.Concat(sound.Bytes, sound.Bytes)},
		finding.LinkTypeMapped:        {in: standard.WithLink(12).Lay(rawIP).Bytes},
		finding.LinkTypeAmbiguous:     {in: standard.WithLink(13).Lay(burst).Bytes},
		finding.LinkTypeGiven:         {in: standard.WithLink(147).Lay(traffic).Bytes, command: "repair --link-type 1"},
		finding.LinkTypeMisfit:        {in: sound.Bytes, command: "repair --link-type raw"},
		finding.LinkTypeDoubted:       {in: standard.Lay(rawIP).Bytes, command: "convert"},
		finding.LinkTypeGuessed:       {in: standard.Lay(rawIP).Bytes},
		finding.NanosecondsRelabelled: {in: nanoUnderMicro.Lay(synth.Later(burst, 5e8)).Bytes},
		finding.ResolutionGuessed:     {in: synth.Variant("ixia-hardware", synth.Little).Lay(burst).Bytes},
		finding.SnapLenZero:           {in: withSnapLen(standard, 0).Lay(traffic).Bytes},
		finding.SnapLenTooSmall:       {in: withSnapLen(standard, 100).Lay(traffic).Bytes},
		finding.SnapLenUncounted:      {in: modified.Lay(synth.Slice(traffic, 114)).Bytes},
	}
}

func recordCases() findingCases {
	start, end := sound.Starts[30], sound.Starts[31]
	swapped := standard
	swapped.OriginalFirst = true
	headersOnly := standard.Header()
	for _, at := range sound.Starts[:len(traffic)] {
		headersOnly = append(headersOnly, sound.Bytes[at:at+packetAt]...)
	}
	huge := synth.Packet{Time: traffic[30].Time, Length: 300_000, Data: bytes.Repeat([]byte{1}, 300_000)}
	raced := spliced(sound.Bytes, start+packetAt, end+packetAt,
		slices.Concat(sound.Bytes[end:end+packetAt], sound.Bytes[start+packetAt:end]))
	flipped := slices.Clone(sound.Bytes)
	flipped[end-1] ^= 1
	noise := synth.Noise(synth.Rand(1), 500)
	unprovable := standard.Lay(synth.Opaque(traffic)).Bytes
	message := []byte("30 packets captured\n30 packets received by filter\n0 packets dropped by kernel\n")
	return findingCases{
		finding.LengthsSwapped:         {in: swapped.Lay(synth.Slice(traffic, 100)).Bytes},
		finding.OriginalLengthTooSmall: {in: poked(sound.Bytes, start+originalAt, 10)},
		finding.OriginalLengthTooLarge: {in: poked(sound.Bytes, start+originalAt, 1<<30), command: "convert"},
		finding.RecordsInterleaved:     {in: raced, command: "convert"},
		finding.TrailingLineEnd:        {in: append(slices.Clone(sound.Bytes), '\n')},
		finding.FlagUnused:             {in: sound.Bytes, command: "convert --zone +02:00"},
		finding.LengthMended:           {in: poked(sound.Bytes, start+capturedAt, 1<<30)},
		finding.RecordHeaderLost:       {in: spliced(sound.Bytes, start, start+packetAt, noise[:packetAt])},
		finding.BodiesMissing:          {in: headersOnly},
		finding.FractionOverflow:       {in: poked(sound.Bytes, start+fractionAt, 1_000_001)},
		finding.TailCutPacket:          {in: sound.Bytes[:end-5]},
		finding.TailCutHeader:          {in: sound.Bytes[:end+5]},
		finding.PacketCut:              {in: spliced(sound.Bytes, end-10, end, nil)},
		finding.PacketOversized:        {in: spliced(sound.Bytes, end, end, standard.AppendRecord(nil, huge))},
		finding.PacketDoubtful:         {in: spliced(unprovable, end, end, noise)},
		finding.ChecksumWrong:          {in: flipped},
		finding.BytesSkipped:           {in: spliced(sound.Bytes, end, end, noise)},
		finding.MessageLifted:          {in: spliced(sound.Bytes, end-5, end-5, message)},
	}
}

// netMon2 returns a Network Monitor 2.0 file that has no frame table.
func netMon2() []byte {
	const ethernet, headerSize = 1, 128
	file := []byte("GMBU\x00\x02")
	for _, field := range []uint16{ethernet, 2001, 2, 0, 3} { // the medium, year, month, weekday and day
		file = synth.Little.AppendUint16(file, field)
	}
	file = append(file, make([]byte, headerSize-len(file))...)
	for i, p := range traffic {
		file = slices.Concat(file, standard.Words(uint32(i), 0, p.Length, p.Length), p.Data)
	}
	return file
}

// btsnoop returns a file of one record, which says that some packets were dropped.
func btsnoop() []byte {
	const version, uart, drops, year2000 = 1, 1002, 7, 0x00e03ab4
	big := synth.Standard(synth.Big)
	return slices.Concat([]byte("btsnoop\x00"), big.Words(version, uart, 4, 4, 0, drops, year2000, 0), []byte{1, 3, 12, 0})
}

// erf returns an ERF file in which a padding record follows each packet.
func erf() (file []byte) {
	const ethernet, padding, varyingLength = 2, 48, 4
	record := func(time int64, kind byte, wireLength uint32, body []byte) []byte {
		binaryFraction := uint32(time % 1e9 << 32 / 1e9)
		header := append(standard.Words(binaryFraction, uint32(time/1e9)), kind, varyingLength)
		header = synth.Big.AppendUint16(header, uint16(16+len(body)))
		return append(synth.Big.AppendUint32(header, wireLength), body...)
	}
	for _, p := range traffic {
		file = append(file, record(p.Time, ethernet, p.Length, append([]byte{0, 0}, p.Data...))...)
		file = append(file, record(0, padding, 0, make([]byte, 8))...)
	}
	return file
}

func foreignCases() findingCases {
	return findingCases{
		finding.ZoneAssumed:     {in: netMon2()},
		finding.IndexMissing:    {in: netMon2()},
		finding.MetadataDropped: {in: btsnoop()},
		finding.RecordsOmitted:  {in: erf()},
	}
}

func blockCases() findingCases {
	start, end := soundNG.Starts[30], soundNG.Starts[31]
	reversed := slices.Clone(soundNG.Bytes)
	for _, at := range []int{start, start + blockLengthAt, end - 4} {
		slices.Reverse(reversed[at : at+4])
	}
	packetBlocks := soundNG.Bytes[soundNG.Starts[0]:]
	nano := ng
	nano.Nano = true
	nanoBlocks := nano.Lay(traffic).Bytes[len(nano.Header()):]
	const names, ipv4Name, flags, resolution = 4, 1, 2, 9
	twoResolutions := ng.Interface(ng.Option(resolution, "\x06"), ng.Option(resolution, "\x09"))
	return findingCases{
		finding.BlockLength:       {in: poked(soundNG.Bytes, end-4, uint32(end-start+4))},
		finding.BlockType:         {in: poked(soundNG.Bytes, start, 0)},
		finding.BlockByteOrder:    {in: reversed},
		finding.BlockCut:          {in: spliced(soundNG.Bytes, end-4, end, synth.Noise(synth.Rand(1), 300))},
		finding.BadOptions:        {in: withOptions(ng.Option(flags, "\x01"))},
		finding.NamesUnterminated: {in: withBlock(ng.Block(names, ng.Option(ipv4Name, "\xc0\x00\x02\x01host"), ng.Words(0)))},
		finding.OptionsRepeated:   {in: slices.Concat(ng.Section(), twoResolutions, packetBlocks)},
		finding.InterfaceGuessed:  {in: slices.Concat(ng.Section(), packetBlocks)},
		finding.InterfaceIDMended: {in: poked(soundNG.Bytes, start+interfaceAt, 0x4000_0000)},
		finding.TimeUnitGuessed:   {in: slices.Concat(ng.Header(), nanoBlocks)},
		finding.TimesImplausible:  {in: withBlock(ng.Enhanced(0, 1<<60, traffic[30]))},
	}
}

// asConsoleText returns bytes as a console shows them, in UTF-8.
func asConsoleText(data []byte) (text []byte) {
	for _, b := range data {
		text = append(text, string(charmap.CodePage437.DecodeByte(b))...)
	}
	return text
}

// withoutReturns returns a capture in which two packets had a payload, after every CR LF became LF.
// Its link type is unknown, so no checksum helps.
func withoutReturns(payload string) []byte {
	packets := make([]synth.Packet, 40)
	for i := range packets {
		data := []byte("some bytes of no known protocol ")
		if i == 10 || i == 20 {
			data = append(data, payload...)
		}
		packets[i] = synth.Packet{Time: 0x60606060*1e9 + int64(0x20+i)*1000, Length: uint32(len(data)), Data: data}
	}
	return bytes.ReplaceAll(standard.WithLink(147).Lay(packets).Bytes, []byte("\r\n"), []byte("\n"))
}

func textCases() findingCases {
	end := sound.Starts[31]
	foreignCharacter := slices.Concat(asConsoleText(sound.Bytes[:end-1]), []byte("漢"), asConsoleText(sound.Bytes[end:]))
	return findingCases{
		finding.TextDecoded:    {in: asConsoleText(sound.Bytes)},
		finding.TextUnmapped:   {in: foreignCharacter},
		finding.LineEndsUndone: {in: bytes.ReplaceAll(sound.Bytes, []byte("\n"), []byte("\r\n"))},
		finding.RecordRestored: {in: withoutReturns("a\r\nb")},
		finding.RecordGuessed:  {in: withoutReturns("a\r\nb\nc")},
	}
}

// packedThreeWays returns the sound file in gzip, in tar and in zip.
func packedThreeWays(t *testing.T) (gzipped, tarred, zipped []byte) {
	t.Helper()
	var inGzip, inTar, inZip bytes.Buffer
	gzipWriter := gzip.NewWriter(&inGzip)
	tarWriter := tar.NewWriter(&inTar)
	zipWriter := zip.NewWriter(&inZip)
	member, err := zipWriter.CreateHeader(&zip.FileHeader{Name: "a.pcap", Method: zip.Store})
	if err != nil {
		t.Fatal(err)
	}
	headerErr := tarWriter.WriteHeader(&tar.Header{Name: "a.pcap", Size: int64(len(sound.Bytes))})
	_, writeErr := io.MultiWriter(gzipWriter, tarWriter, member).Write(sound.Bytes)
	if err := errors.Join(headerErr, writeErr, gzipWriter.Close(), tarWriter.Close(), zipWriter.Close()); err != nil {
		t.Fatal(err)
	}
	return inGzip.Bytes(), inTar.Bytes(), inZip.Bytes()
}

func packingCases(t *testing.T) findingCases {
	gzipped, tarred, zipped := packedThreeWays(t)
	const skippableFrame, gzipTrailerSize, zipEndSize = 0x184d2a50, 8, 22
	return findingCases{
		finding.CompressionCut:     {in: gzipped[:len(gzipped)/2]},
		finding.CompressionDamaged: {in: poked(gzipped, len(gzipped)-gzipTrailerSize, 0)},
		finding.CompressionMagic:   {in: spliced(gzipped, 0, 2, []byte{0, 0})},
		finding.CompressionPadding: {in: slices.Concat(gzipped, make([]byte, 512))},
		finding.CompressionSkipped: {in: slices.Concat(standard.Words(skippableFrame, 8), []byte("an index"), gzipped)},
		finding.ArchiveMember:      {in: zipped},
		finding.ArchiveDamaged:     {in: zipped[:len(zipped)-zipEndSize]},
		finding.MemberCut:          {in: tarred[:len(tarred)/2]},
		finding.MemberDamaged:      {in: poked(zipped, len(zipped)/2, 0)},
	}
}
