package convert_test

import (
	"bytes"
	"regexp"
	"slices"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"example.com/pcapmend/internal/synth"
	"example.com/pcapmend/variants"
)

const (
	banner   = "tcpdump: listening on lo, link-type EN10MB (Ethernet), snapshot length 262144 bytes\n"
	farewell = "300 packets captured\n600 packets received by filter\n0 packets dropped by kernel\n"
)

func replace(b []byte, old, new string) []byte { return bytes.ReplaceAll(b, []byte(old), []byte(new)) }

func TestAddedCarriageReturnsAreUndoneExactly(t *testing.T) {
	packets := synth.Traffic(1, 300)
	eachVariant(t, func(t *testing.T, f synth.Format) {
		for _, lineEnd := range []string{"\r\n", "\r\r\n", "\r\r\r\n"} {
			in := replace(slices.Concat([]byte(banner), f.Lay(packets).Bytes, []byte(farewell)), "\n", lineEnd)
			got, result := salvaged(t, pack(t, "gzip", in))
			if wantPackets(t, got, packets); wantFinding(t, result, "line-ends-undone").Count != result.Totals.Text {
				t.Errorf("%+v, %+v", result.Findings, result.Totals)
			}
		}
	})
}

func TestTextDamageBeyondTheFirstWindow(t *testing.T) {
	packets := synth.Traffic(1, 25_000)
	file := standard.Lay(packets).Bytes
	got, _ := salvaged(t, replace(file, "\n", "\r\n"))
	wantPackets(t, got, packets)
	got, _ = salvaged(t, replace(file, "\r\n", "\n"))
	c := untouchedBy(standard.Lay(packets), func(record []byte) bool { return bytes.Contains(record, []byte("\r\n")) })
	wantSalvaged(t, c, got)
}

func TestMessagesInsideARecordAreLifted(t *testing.T) {
	file := standard.Lay(opaque(synth.Traffic(2, 100)))
	for at := file.Starts[70] + 1; at < file.Starts[71]; at++ {
		got, _ := salvaged(t, file.Apply(synth.Edit{Start: at, End: at, With: []byte(farewell)}).Bytes)
		wantPackets(t, got, file.Packets)
	}
	// Other words need the packet's checksum.
	file = standard.Lay(synth.Traffic(2, 100))
	at := file.Starts[70] + 16 + 40
	got, result := salvaged(t, file.Apply(synth.Edit{Start: at, End: at, With: []byte("eth0: link is up\n")}).Bytes)
	if wantPackets(t, got, file.Packets); wantFinding(t, result, "message-lifted").Offset != int64(at) {
		t.Errorf("%+v", result.Findings)
	}
}

func TestCRLFInSoundPacketsIsLeftAlone(t *testing.T) {
	packets := synth.Map(make([]synth.Packet, 50), func(i int, _ synth.Packet) synth.Packet {
		return synth.Packet{Time: 17e17 + int64(i+20)*256_000, Length: 18, Data: []byte("GET / HTTP/1.1\r\n\r\n")}
	})
	file := standard.Lay(packets)
	c := file.Apply(synth.Zeroed(nil, file.Starts[20], 40))
	got, _ := salvaged(t, c.Bytes)
	wantSalvaged(t, c, got)
}

func untouchedBy(file synth.File, spoils func(record []byte) bool) (c synth.Case) {
	for i, p := range file.Packets {
		if spoils(file.Bytes[file.Starts[i]:min(file.Starts[i+1]+1, len(file.Bytes))]) {
			c.Touched = append(c.Touched, p)
		} else {
			c.Untouched = append(c.Untouched, p)
		}
	}
	return c
}

func TestLossyTextDamage(t *testing.T) {
	lone := regexp.MustCompile(`(^|[^\r])\n`)
	powerShell := func(page *charmap.Charmap) func([]byte) []byte {
		return func(b []byte) []byte {
			lines, _ := page.NewDecoder().Bytes(append(replace(replace(replace(b, "\r\n", "\n"), "\r", "\n"), "\n", "\r\n"), "\r\n"...))
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(lines)
			return wide
		}
	}
	hasLineEnd := func(record []byte) bool { return bytes.ContainsAny(record, "\r\n") }
	for name, c := range map[string]struct {
		damage func([]byte) []byte
		spoils func(record []byte) bool
	}{
		"lone LF to CR LF": {
			func(b []byte) []byte { return replace(replace(b, "\r\n", "\n"), "\n", "\r\n") },
			func(record []byte) bool { return bytes.Contains(record, []byte("\r\n")) && lone.Match(record) },
		},
		"CR LF to LF": {
			func(b []byte) []byte { return replace(b, "\r\n", "\n") },
			func(record []byte) bool { return bytes.Contains(record, []byte("\r\n")) },
		},
		"PowerShell, 437": {powerShell(charmap.CodePage437), hasLineEnd},
		"PowerShell, 850": {powerShell(charmap.CodePage850), hasLineEnd},
	} {
		for _, f := range []synth.Format{standard, synth.Variant("nokia", synth.Big), ng} {
			t.Run(name+"/"+f.Name, func(t *testing.T) {
				// In 2020 no time has a line end in its high bytes, which would spoil every record.
				file := f.Lay(later(synth.Traffic(3, 600), -1e17))
				known := untouchedBy(file, c.spoils)
				got, records := packetsOf(t, c.damage(file.Bytes), salvage)
				wantSalvaged(t, known, got)
				if len(got) != len(file.Packets) {
					t.Fatalf("%d of %d packets", len(got), len(file.Packets))
				}
				exact := 0
				for i, p := range got {
					if samePacket(p, file.Packets[i]) {
						exact++
					} else if records[i].Marks&variants.Guessed == 0 {
						t.Fatalf("packet %d is wrong, and not called a guess", i+1)
					}
				}
				if exact <= len(known.Untouched) {
					t.Errorf("none of %d spoiled packets was restored", len(known.Touched))
				}
			})
		}
	}
}
