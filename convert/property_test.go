package convert_test

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// The properties run on one seed, so that a test fails for a change and not by chance. -rapid.seed gives others.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

var anyFormat = rapid.SampledFrom(slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)))

// anyPackets has no likeness to traffic at all, but no run of empty packets at time zero, which would be a run of zeros.
var anyPackets = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) synth.Packet {
	data := rapid.SliceOfN(rapid.Byte(), 0, 200).Draw(t, "data")
	return synth.Packet{
		Time: rapid.Int64Range(1, 1<<32*1e6-1).Draw(t, "microseconds") * 1000, Data: data,
		Length: uint32(len(data)) + rapid.Uint32Range(0, 70_000).Draw(t, "uncaptured"),
	}
}), 0, 40)

var anyTarget = rapid.Custom(func(t *rapid.T) convert.Target {
	codecs := []compress.Codec{compress.None, compress.Gzip, compress.Zstd, compress.LZ4}
	return convert.Target{
		Format:      rapid.SampledFrom([]convert.Format{convert.Pcap, convert.Pcapng}).Draw(t, "format"),
		ByteOrder:   rapid.SampledFrom([]variants.ByteOrder{"", variants.LittleEndian, variants.BigEndian}).Draw(t, "order"),
		Resolution:  rapid.SampledFrom([]variants.Resolution{"", variants.Micro, variants.Nano}).Draw(t, "resolution"),
		Compression: rapid.SampledFrom(codecs).Draw(t, "codec"),
	}
})

func TestPropertyNoHarmAndRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		in, target := standard.Lay(anyPackets.Draw(t, "packets")).Bytes, anyTarget.Draw(t, "target")
		same, _ := run(t, in, salvage)
		wantBytes(t, same, in)
		there, result := run(t, in, writing(target))
		if result.Outputs[0].Unchanged != bytes.Equal(unpack(t, there), in) {
			t.Fatalf("Unchanged is %v", result.Outputs[0].Unchanged)
		}
		back, _ := run(t, there, writing(convert.Target{ByteOrder: variants.LittleEndian, Resolution: variants.Micro}))
		wantBytes(t, back, in)
	})
}

// anyLink leaves out the numbers that depend on the writer's system, which are replaced. It favours those that
// pcapmend looks into.
var anyLink = rapid.OneOf(
	rapid.SampledFrom([]uint32{0, 1, 1, 1, 6, 9, 10, 101, 104, 105, 108, 113, 127, 147, 192, 228, 229, 276}),
	rapid.Uint32Range(20, 300),
)

// lookalikes lists first bytes that happen to read as the link header and the IP header of a frame of some size.
func lookalikes(size int) []string {
	ipv4 := func(at int) string { return string(synth.Big.AppendUint16([]byte{0x45, 0}, uint16(size-at))) }
	ipv6 := func(at int) string { return string(synth.Big.AppendUint16([]byte("fxyz"), uint16(size-at-40))) }
	return []string{"", ipv4(0), ipv6(0), "\x02\x00\x00\x00" + ipv4(4), "\x00\x00\x00\x1e" + ipv6(4), "\x01\x00\x00\x00"}
}

// privatePackets are of a protocol that pcapmend does not know: a header that never changes, and then noise, a counter,
// small numbers or the same bytes again.
var privatePackets = rapid.Custom(func(t *rapid.T) []synth.Packet {
	r := synth.Rand(rapid.Uint64().Draw(t, "seed"))
	size, spread := rapid.IntRange(44, 300).Draw(t, "size"), rapid.SampledFrom([]int{1, 1, 8, 1000}).Draw(t, "spread")
	header := rapid.SampledFrom(lookalikes(size)).Draw(t, "header")
	same := synth.Noise(r, size+spread)
	fill := rapid.SampledFrom([]func(packet, at int) byte{
		func(_, _ int) byte { return byte(r.Uint32()) },
		func(packet, _ int) byte { return byte(packet) },
		func(_, at int) byte { return byte(max(0, r.IntN(24)-4*(at%4)*6)) },
		func(_, at int) byte { return same[at] },
		func(_, _ int) byte { return 0 },
	}).Draw(t, "contents")
	start := rapid.SampledFrom([]int64{0, 90e9, 17e17}).Draw(t, "start")
	packets := make([]synth.Packet, rapid.IntRange(1, 80).Draw(t, "count"))
	for i := range packets {
		data := []byte(header)
		for end := size + r.IntN(spread); len(data) < end; {
			data = append(data, fill(i, len(data)))
		}
		packets[i] = synth.Packet{Time: start + int64(i)*1_234_000, Length: uint32(len(data)), Data: data}
	}
	return packets
})

func TestPropertyWhatASoundFileStatesStands(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"standard", "nanosecond", "pcapng"}).Draw(t, "format")
		order := rapid.SampledFrom([]synth.Order{synth.Little, synth.Big}).Draw(t, "order")
		in := synth.Variant(name, order).WithLink(anyLink.Draw(t, "link")).Lay(privatePackets.Draw(t, "packets")).Bytes
		options := salvage
		if name == "pcapng" {
			options = salvageNG
		}
		out, result := run(t, in, options)
		if result.NeedsRepair() {
			t.Fatalf("a sound file has %+v", result.Findings)
		}
		wantBytes(t, out, in)
	})
}

func TestPropertyEveryVariantToEveryTarget(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		packets := synth.Traffic(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(3, 60).Draw(t, "count"))
		packets = synth.Slice(packets, rapid.IntRange(34, 1600).Draw(t, "snaplen"))
		out, _ := run(t, anyFormat.Draw(t, "variant").Lay(packets).Bytes, writing(anyTarget.Draw(t, "target")))
		got, _ := packetsOf(t, out, convert.Options{Read: repair.Options{Strict: true}})
		wantPackets(t, got, packets)
	})
}

func TestPropertyNothingLostNothingInvented(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		file := anyFormat.Draw(t, "variant").Lay(synth.Traffic(seed, 300))
		places := rapid.IntRange(2, 10).Draw(t, "places")
		size := rapid.IntRange(128, 2048).Draw(t, "size")
		c := file.Scatter(synth.Rand(seed), synth.Any, places, size)
		got, _ := salvaged(t, c.Bytes)
		wantSalvaged(t, c, got)
		keepsPromises(t, c.Bytes)
	})
}

func TestPropertyPromisesHoldForAnyBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		in := anyFormat.Draw(t, "variant").Lay(anyPackets.Draw(t, "packets")).Bytes
		for range rapid.IntRange(1, 6).Draw(t, "edits") {
			at := rapid.IntRange(0, len(in)).Draw(t, "at")
			inserted := rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "new")
			removed := rapid.IntRange(0, 20).Draw(t, "old")
			in = slices.Concat(in[:at], inserted, in[min(len(in), at+removed):])
		}
		keepsPromises(t, in)
	})
}

// keepsPromises checks what must hold whatever the input: a known error or strict
// output, every byte accounted for, no byte made up, no change in silence, and nothing left for a second repair.
func keepsPromises(t tester, in []byte) {
	t.Helper()
	for _, o := range []convert.Options{plain, salvage, salvageNG} {
		out, result, err := audited(t, in, o)
		if err != nil {
			_, isDamage := errors.AsType[*repair.DamageError](err)
			known := []error{
				repair.ErrNotCapture, repair.ErrLinkType, repair.ErrLimit, compress.ErrLimit,
				convert.ErrLinkTypes, convert.ErrTimeRange,
			}
			isKnown := slices.ContainsFunc(known, func(e error) bool { return errors.Is(err, e) })
			if isDamage && o.Read.Salvage || !isDamage && !isKnown {
				t.Fatalf("an unexpected error: %v", err)
			}
			continue
		}
		hasZeros := false
		if result.Outputs[0].Format == convert.Pcap {
			// Empty packets at time zero are written as zeros, and several of those read as damage.
			hasZeros = slices.ContainsFunc(strictly(t, out).Packets, func(p synth.Packet) bool {
				return p.Time == 0 && p.Length == 0
			})
		}
		source := result.Source
		ownFormat := source.Variant == "standard" || source.Variant == "nanosecond"
		if o.Write.Format == convert.Pcapng {
			ownFormat = source.Variant == "pcapng"
		}
		if source.Compression == nil && (result.Outputs[0].Unchanged || ownFormat && len(result.Findings) == 0) {
			wantBytes(t, out, in)
		}
		if !o.Read.Salvage || hasZeros {
			continue
		}
		again, second := run(t, out, o)
		wantBytes(t, again, out)
		if second.NeedsRepair() {
			t.Fatalf("a second repair finds %+v", second.Findings)
		}
		asWritten := source.Compression == nil && !slices.ContainsFunc(kindsOf(result), func(kind string) bool {
			return slices.Contains([]string{
				"text-decoded", "line-ends-undone", "record-restored", "record-guessed", "message-lifted",
			}, kind)
		})
		_, records := packetsOf(t, in, o)
		for _, r := range records {
			const longestHead, nokiaATM = 28, 123
			if asWritten && r.Interface.LinkType != nokiaATM &&
				!bytes.Contains(in[r.Offset:min(len(in), int(r.Offset)+longestHead+len(r.Data))], r.Data) {
				t.Fatalf("the packet at byte %d is not in the input", r.Offset)
			}
		}
	}
}

func seedWith(f *testing.F, pattern string) {
	paths, _ := filepath.Glob("../testdata/variants/" + pattern)
	for _, path := range paths {
		f.Add(read(f, path)[:400])
	}
}

func FuzzPipeline(f *testing.F) {
	seedWith(f, "*")
	small := standard.Lay(synth.Slice(synth.Traffic(1, 6), 60)).Bytes
	f.Add(small[24:])
	f.Add(slices.Concat(small, small[:100], ng.Lay(golden()[:2]).Bytes))
	f.Add(pack(f, compress.Gzip, small))
	f.Fuzz(func(t *testing.T, in []byte) { keepsPromises(t, in) })
}

// FuzzPcapng keeps the section header whole, so that the work goes to blocks and options, in both byte orders.
func FuzzPcapng(f *testing.F) {
	blocks, _ := synth.EveryBlock(synth.Little)
	f.Add(bytes.Join(blocks[1:], nil))
	f.Add(ng.Lay(golden()[:3]).Bytes[28:])
	f.Fuzz(func(t *testing.T, body []byte) {
		in := append(ng.Section(), body...)
		keepsPromises(t, in)
		to := func(order variants.ByteOrder, in []byte) ([]byte, error) {
			o := salvageNG
			o.Write.ByteOrder = order
			out, _, err := try(in, o)
			return out, err
		}
		if little, err := to(variants.LittleEndian, in); err == nil {
			big, _ := to(variants.BigEndian, little)
			back, _ := to(variants.LittleEndian, big)
			wantBytes(t, back, little)
		}
	})
}

// FuzzText does each kind of text damage to its input, so that the work goes to undoing it.
func FuzzText(f *testing.F) {
	f.Add(standard.Lay(synth.Slice(synth.Traffic(3, 6), 90)).Bytes)
	f.Add(ng.Lay(synth.Slice(synth.Traffic(3, 4), 90)).Bytes)
	f.Fuzz(func(t *testing.T, in []byte) {
		keepsPromises(t, replace(in, "\n", "\r\n"))
		keepsPromises(t, replace(in, "\r\n", "\n"))
		wide := []byte{0xff, 0xfe}
		for _, c := range replace(replace(replace(in, "\r\n", "\n"), "\r", "\n"), "\n", "\r\n") {
			wide = append(wide, c, 0)
		}
		keepsPromises(t, wide)
	})
}
