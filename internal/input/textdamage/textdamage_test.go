package textdamage_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var (
	standard = synth.Standard(synth.Little)
	pcapng   = synth.Variant("pcapng", synth.Little)
)

func replace(b []byte, old, new string) []byte { return bytes.ReplaceAll(b, []byte(old), []byte(new)) }

func hasCRLF(record []byte) bool { return bytes.Contains(record, []byte("\r\n")) }

// traffic is from 2020, when no time has a line end in its high bytes, which would damage every record.
func traffic(seed uint64, count int) []synth.Packet {
	return synth.Map(synth.Traffic(seed, count), func(_ int, p synth.Packet) synth.Packet {
		p.Time -= 1e17
		return p
	})
}

// untouchedBy sorts a file's packets by whether a transfer changes their records, each taken with the byte after it.
func untouchedBy(file synth.File, changes func(record []byte) bool) synth.Case {
	var c synth.Case
	for i, p := range file.Packets {
		if changes(file.Bytes[file.Starts[i]:min(file.Starts[i+1]+1, len(file.Bytes))]) {
			c.Touched = append(c.Touched, p)
		} else {
			c.Untouched = append(c.Untouched, p)
		}
	}
	return c
}

// asUTF8 reads bytes in a code page. As on Windows, those that it lacks pass through.
func asUTF8(page *charmap.Charmap, b []byte) []byte {
	var text []rune
	for _, c := range b {
		r := page.DecodeByte(c)
		if r == '\uFFFD' {
			r = rune(c)
		}
		text = append(text, r)
	}
	return []byte(string(text))
}

func asUTF16(order unicode.Endianness, text []byte) []byte {
	wide, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().Bytes(text)
	return wide
}

func powerShell(page *charmap.Charmap) func([]byte) []byte {
	return func(b []byte) []byte {
		lines := replace(replace(b, "\r\n", "\n"), "\r", "\n")
		return asUTF16(unicode.LittleEndian, asUTF8(page, replace(append(lines, '\n'), "\n", "\r\n")))
	}
}

func TestAddedCarriageReturnsAreUndoneExactly(t *testing.T) {
	const banner, farewell = "tcpdump: listening on lo\n", "300 packets captured\n"
	packets := synth.Traffic(1, 300)
	for _, f := range slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)) {
		for _, lineEnd := range []string{"\r\n", "\r\r\n", "\r\r\r\n"} {
			t.Run(fmt.Sprintf("%s/%v/%q", f.Name, f.Order, lineEnd), func(t *testing.T) {
				in := slices.Concat([]byte(banner), f.Lay(packets).Bytes, []byte(farewell))
				result := readtest.Salvage(t, replace(in, "\n", lineEnd))
				result.WantPackets(t, packets)
				if result.WantFinding(t, repair.KindLineEndsUndone).Count != result.Totals.Text {
					t.Errorf("%+v, %+v", result.Findings, result.Totals)
				}
			})
		}
	}
}

func TestDamageBeyondTheFirstWindow(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 20_000))
	readtest.Salvage(t, replace(file.Bytes, "\n", "\r\n")).WantPackets(t, file.Packets)
	readtest.Salvage(t, replace(file.Bytes, "\r\n", "\n")).WantSalvaged(t, untouchedBy(file, hasCRLF))
	readtest.Salvage(t, asUTF8(charmap.ISO8859_1, file.Bytes)).WantPackets(t, file.Packets)
}

func TestUnicodeIsTurnedBackExactly(t *testing.T) {
	pages := []*charmap.Charmap{charmap.CodePage437, charmap.CodePage850, charmap.ISO8859_1, charmap.Windows1252, charmap.KOI8R}
	for _, f := range []synth.Format{standard, pcapng, synth.Variant("nanosecond", synth.Big)} {
		file := f.Lay(traffic(1, 60))
		for _, page := range pages {
			text := asUTF8(page, file.Bytes)
			for name, in := range map[string][]byte{
				"UTF-8": text, "marked UTF-8": append([]byte("\uFEFF"), text...),
				"UTF-16LE": asUTF16(unicode.LittleEndian, text), "UTF-16BE": asUTF16(unicode.BigEndian, text),
			} {
				t.Run(fmt.Sprint(f.Name, "/", page, "/", name), func(t *testing.T) {
					result := readtest.Salvage(t, in)
					result.WantPackets(t, file.Packets)
					result.WantFinding(t, repair.KindTextDecoded)
				})
			}
		}
	}
}

func TestTheRecordsChooseAmongCodePagesThatFit(t *testing.T) {
	// Code pages 850 and 858 have all the characters of Latin-1 that this has, each for another byte.
	packets := []synth.Packet{{Time: 0x41414141 * 1e9, Length: 4, Data: []byte("caf\xe9")}}
	readtest.Salvage(t, asUTF8(charmap.ISO8859_1, standard.Lay(packets).Bytes)).WantPackets(t, packets)
}

func TestACharacterOfNoCodePageIsAGuess(t *testing.T) {
	file := standard.Lay(traffic(1, 60))
	at := file.Starts[31] - 1
	in := slices.Concat(asUTF8(charmap.CodePage437, file.Bytes[:at]), []byte("漢"), asUTF8(charmap.CodePage437, file.Bytes[at+1:]))
	result := readtest.Salvage(t, in)
	result.WantSalvaged(t, file.Apply(synth.Edit{Start: at, End: at + 1, With: []byte("?")}))
	if found := result.WantFinding(t, repair.KindTextUnmapped); found.Offset != int64(at) || found.Count != 1 {
		t.Errorf("%+v", found)
	}
}

func TestLostLineEndsAreRestoredOrCalledAGuess(t *testing.T) {
	loneLF := regexp.MustCompile(`(^|[^\r])\n`)
	hasLineEnd := func(record []byte) bool { return bytes.ContainsAny(record, "\r\n") }
	for name, c := range map[string]struct {
		transfer func([]byte) []byte
		changes  func(record []byte) bool
	}{
		"lone LF to CR LF": {
			func(b []byte) []byte { return replace(replace(b, "\r\n", "\n"), "\n", "\r\n") },
			func(record []byte) bool { return hasCRLF(record) && loneLF.Match(record) },
		},
		"CR LF to LF":     {func(b []byte) []byte { return replace(b, "\r\n", "\n") }, hasCRLF},
		"PowerShell, 437": {powerShell(charmap.CodePage437), hasLineEnd},
		"PowerShell, 850": {powerShell(charmap.CodePage850), hasLineEnd},
	} {
		for _, f := range []synth.Format{standard, synth.Variant("nokia", synth.Big), pcapng} {
			t.Run(name+"/"+f.Name, func(t *testing.T) {
				file := f.Lay(traffic(3, 600))
				known := untouchedBy(file, c.changes)
				result := readtest.Salvage(t, c.transfer(file.Bytes))
				result.WantSalvaged(t, known)
				if countExact(t, result, file.Packets) <= len(known.Untouched) {
					t.Errorf("none of %d damaged packets was restored", len(known.Touched))
				}
			})
		}
	}
}

// countExact also checks that every packet is there, and that each wrong one is marked as a guess.
func countExact(t *testing.T, result readtest.Result, want []synth.Packet) int {
	t.Helper()
	if len(result.Packets) != len(want) {
		t.Fatalf("%d of %d packets", len(result.Packets), len(want))
	}
	exact := 0
	for i, p := range result.Packets {
		switch {
		case readtest.Same(p, want[i]):
			exact++
		case result.Marks[i]&variants.Guessed == 0:
			t.Fatalf("packet %d is wrong, and not called a guess", i+1)
		}
	}
	return exact
}

// holding returns packets of no known link type, which have no line end but in the payloads that are given.
func holding(payloads map[int]string) synth.File {
	packets := make([]synth.Packet, 40)
	for i := range packets {
		data := []byte("some bytes of no known protocol " + payloads[i])
		packets[i] = synth.Packet{Time: 0x60606060*1e9 + int64(0x20+i)*0x0101*1000, Length: uint32(len(data)), Data: data}
	}
	unknownLink := standard
	unknownLink.Link = 147
	return unknownLink.Lay(packets)
}

func TestTwoClosedBreaksProveLostReturns(t *testing.T) {
	file := holding(map[int]string{10: "a\r\nb", 20: "c\r\nd"})
	result := readtest.Salvage(t, replace(file.Bytes, "\r\n", "\n"))
	result.WantPackets(t, file.Packets)
	result.WantFinding(t, repair.KindRecordRestored)
}

func TestOneLostByteIsNotBlamedOnText(t *testing.T) {
	file := holding(map[int]string{10: "a\nbcd"})
	c := file.Apply(synth.Edit{Start: file.Starts[11] - 1, End: file.Starts[11]})
	result := readtest.Salvage(t, c.Bytes)
	result.WantSalvaged(t, c)
	if slices.Contains(result.Kinds(), repair.KindRecordRestored) {
		t.Errorf("findings %q", result.Kinds())
	}
}

func TestOneChecksumProvesALostReturn(t *testing.T) {
	source := synth.NewSource(1, synth.Small)
	var packets []synth.Packet
	for len(packets) < 30 {
		payload := "no line ends"
		if len(packets) == 15 {
			payload = "one\ntwo\r\nthree"
		}
		p := source.Carry([]byte(payload))[0]
		p.Time = 0x60606060*1e9 + int64(0x20+len(packets))*1000
		if !bytes.ContainsAny(p.Data[:54], "\r\n") {
			packets = append(packets, p)
		}
	}
	readtest.Salvage(t, replace(standard.Lay(packets).Bytes, "\r\n", "\n")).WantPackets(t, packets)
}

func TestASectionHeaderProvesALostReturn(t *testing.T) {
	file := pcapng.Lay(holding(nil).Packets)
	result := readtest.Salvage(t, replace(file.Bytes, "\r\n", "\n"))
	result.WantPackets(t, file.Packets)
	if !slices.Equal(result.Kinds(), []string{repair.KindRecordRestored}) {
		t.Errorf("findings %q", result.Kinds())
	}
}

func TestAGuessPutsTheReturnAfterText(t *testing.T) {
	file := holding(map[int]string{10: "\x01\x02\n text\r\n.", 20: "text\r\n\x01\x02\n."})
	result := readtest.Salvage(t, replace(file.Bytes, "\r\n", "\n"))
	result.WantPackets(t, file.Packets)
	if found := result.WantFinding(t, repair.KindRecordGuessed); found.Count != 2 {
		t.Errorf("%+v", found)
	}
}

func TestCRLFInSoundPacketsIsLeftAlone(t *testing.T) {
	payloads := map[int]string{}
	for i := range 40 {
		payloads[i] = "GET / HTTP/1.1\r\n\r\n"
	}
	file := holding(payloads)
	c := file.Apply(synth.Zeroed(nil, file.Starts[20], 40))
	readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
}

func TestACutFileIsNotMadeToEndEvenly(t *testing.T) {
	file := holding(map[int]string{39: "a\nb\nc"})
	result := readtest.Salvage(t, file.Bytes[:len(file.Bytes)-1])
	if !slices.Equal(result.Kinds(), []string{repair.KindTailCutPacket}) {
		t.Errorf("findings %q", result.Kinds())
	}
}
