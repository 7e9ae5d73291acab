package etl_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var (
	le     = binary.LittleEndian
	buffer = formattest.Buffer
	timed  = formattest.InTraceTime
)

func netsh(p synth.Packet) []byte {
	return formattest.Netsh(formattest.Whole|formattest.Sent, p).InBuffer()
}

func other() []byte {
	return formattest.Event{Provider: "another provider", ID: 1001, Time: formattest.TraceStart, Payload: []byte("other")}.InBuffer()
}

func compressedBuffer(events ...[]byte) []byte {
	body := slices.Concat(events...)
	packed := pack(body)
	return append(formattest.BufferHeader(72+len(packed), 72+len(body), 0x60), packed...)
}

// pack is plain LZ77 with short matches only. The decompressor's own test has the long ones.
func pack(b []byte) (out []byte) {
	const length = 8
	flagsAt := 0
	for at, item := 0, 0; at < len(b); item++ {
		if item%32 == 0 {
			flagsAt = len(out)
			out = append(out, 0, 0, 0, 0)
		}
		history := b[max(0, at-8192):at]
		from := bytes.LastIndex(history, b[at:min(len(b), at+length)])
		if from < 0 || at+length > len(b) {
			out = append(out, b[at])
			at++
			continue
		}
		le.PutUint32(out[flagsAt:], le.Uint32(out[flagsAt:])|1<<(31-item%32))
		out = le.AppendUint16(out, uint16((len(history)-from-1)<<3|(length-3)))
		at += length
	}
	return out
}

func trace(buffers ...[]byte) []byte {
	return append(formattest.FirstBuffer(8, 1), slices.Concat(buffers...)...)
}

// lay puts the packets into plain buffers, eight in each.
func lay(packets []synth.Packet) synth.File {
	file := synth.File{Bytes: trace(), Packets: packets}
	for some := range slices.Chunk(packets, 8) {
		var events []byte
		for _, p := range some {
			file.Starts = append(file.Starts, len(file.Bytes)+72+len(events))
			events = append(events, netsh(p)...)
		}
		file.Bytes = append(file.Bytes, buffer(events)...)
	}
	file.Starts = append(file.Starts, len(file.Bytes))
	return file
}

func TestPacketsComeOutInTimeOrder(t *testing.T) {
	const processors, inBuffer = 4, 20
	packets := timed(synth.Traffic(1, 600))
	random := synth.Rand(1)
	var filling [processors][][]byte
	var buffers [][]byte
	for _, p := range packets {
		cpu := random.IntN(processors)
		// An event may be overtaken between taking its time and its place.
		filling[cpu] = slices.Insert(filling[cpu], max(0, len(filling[cpu])-random.IntN(3)), netsh(p))
		if len(filling[cpu]) == inBuffer {
			buffers = append(buffers, compressedBuffer(append(filling[cpu], other())...))
			filling[cpu] = nil
		}
	}
	omitted := len(buffers) + 1
	for _, events := range filling {
		buffers = append(buffers, buffer(events...))
	}
	wrapped := slices.Concat(buffers[9:], buffers[:9]) // as in a circular file
	result := formattest.Sound(t, trace(wrapped...), packets)
	if got := result.WantFinding(t, repair.KindRecordsOmitted).Count; got != int64(omitted) {
		t.Errorf("%d events omitted, want %d", got, omitted)
	}
}

func TestMoreProcessorsThanCanBeMergedLoseNoPacket(t *testing.T) {
	packets := timed(formattest.Small(400))
	var buffers [][]byte
	for i := range 200 {
		buffers = append(buffers, buffer(netsh(packets[i]), netsh(packets[200+i])))
	}
	result := readtest.Read(t, trace(buffers...), repair.Options{})
	slices.SortFunc(result.Packets, func(a, b synth.Packet) int { return int(a.Time - b.Time) })
	result.WantPackets(t, packets)
}

func TestATraceWithNoPacketsIsNamedAsThat(t *testing.T) {
	for _, in := range [][]byte{trace(buffer(other()), compressedBuffer(other())), formattest.FirstBuffer(8, 9)} {
		_, err := repair.NewReader(t.Context(), bytes.NewReader(in), repair.Options{})
		if !errors.Is(err, repair.ErrNotCapture) || errors.Is(err, repair.ErrUnsupported) ||
			!strings.Contains(err.Error(), "no packets") {
			t.Error(err)
		}
	}
}

func TestEveryClockAndBothSizesOfPointer(t *testing.T) {
	const counter, systemTime, cycles, narrowEvent = 1, 2, 3, 18
	packets := timed(formattest.Small(1))
	for _, pointerSize := range []int{4, 8} {
		for _, clock := range []uint32{counter, systemTime, cycles} {
			event := netsh(packets[0])
			if clock == systemTime {
				le.PutUint64(event[16:], uint64(packets[0].Time/100+116444736000000000))
			}
			if pointerSize == 4 {
				event[2] = narrowEvent
			}
			formattest.Sound(t, append(formattest.FirstBuffer(pointerSize, clock), buffer(event)...), packets)
		}
	}
	formattest.Refused(t, append(formattest.FirstBuffer(8, 9), buffer(netsh(packets[0]))...), "clock")
}

func TestExtendedDataBeforeAPacketIsPassedOver(t *testing.T) {
	packets := timed(formattest.Small(1))
	const user, activity = "\x18\x00\x02\x00\x01\x00\x0c\x00twelve bytes....", "\x18\x00\x01\x00\x00\x00\x10\x00sixteen bytes..."
	e := formattest.Netsh(formattest.Whole, packets[0])
	e.Payload = append([]byte(user+activity), e.Payload...)
	event := e.InBuffer()
	event[4] = 1
	formattest.Sound(t, trace(buffer(event)), packets)
}

// Every processor's idle thread has the number zero.
func TestPiecesOfTwoProcessorsStayApart(t *testing.T) {
	at := timed(formattest.Small(4))
	half := func(keyword uint64, time int64, data []byte) []byte {
		return formattest.Netsh(keyword, synth.Packet{Time: time, Data: data}).InBuffer()
	}
	var buffers [][]byte
	for cpu, p := range at[2:] {
		b := buffer(half(formattest.FirstPiece, at[cpu].Time, p.Data[:20]), half(formattest.LastPiece, p.Time, p.Data[20:]))
		b[40] = byte(cpu)
		buffers = append(buffers, b)
	}
	formattest.Sound(t, trace(buffers...), at[2:])
}

func TestCutAtEveryLength(t *testing.T) {
	packets := timed(formattest.Small(3))
	events := [][]byte{netsh(packets[0]), other(), netsh(packets[1]), netsh(packets[2])}
	for _, in := range [][]byte{trace(buffer(events...))[:1200], trace(compressedBuffer(events...))} {
		var before []synth.Packet
		for size := range len(in) {
			result, err := readtest.Try(t, in[:size], repair.Options{})
			if len(before) == 0 && errors.Is(err, repair.ErrNotCapture) {
				continue
			}
			last := len(result.Packets) - 1
			if err != nil || len(result.Packets) < max(1, len(before)) ||
				!slices.ContainsFunc(result.Findings, repair.Finding.NeedsRepair) {
				t.Fatalf("cut at %d: %v, %d packets after %d, findings %q", size, err, last+1, len(before), result.Kinds())
			}
			result.WantPackets(t, append(packets[:last:last], synth.Slice(packets[last:], len(result.Packets[last].Data))[0]))
			if isCut := len(result.Packets[last].Data) < len(packets[last].Data); isCut != (result.Marks[last] == variants.Cut) {
				t.Fatalf("cut at %d: marks %b", size, result.Marks)
			}
			before = result.Packets
		}
		if len(before) != len(packets) {
			t.Errorf("only %d packets of nearly all of the file", len(before))
		}
	}
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, lay(timed(synth.Traffic(2, 200)))) }

func TestADamagedCompressedBufferCostsOnlyItsOwnPackets(t *testing.T) {
	packets := timed(formattest.Small(3))
	damaged := compressedBuffer(netsh(packets[1]))
	copy(damaged[72:], "\xff\xff\xff\xff")
	for _, middle := range [][]byte{damaged, damaged[:80], damaged[10:]} {
		in := trace(compressedBuffer(netsh(packets[0])), middle, compressedBuffer(netsh(packets[2])))
		readtest.Salvage(t, in).WantPackets(t, []synth.Packet{packets[0], packets[2]})
		if _, err := readtest.Try(t, in, repair.Options{}); err == nil {
			t.Error("reading went on without salvage")
		}
	}
}

// eventsOf returns an event for each packet.
func eventsOf(packets []synth.Packet) (events [][]byte) {
	for _, p := range packets {
		events = append(events, netsh(p))
	}
	return events
}

func TestASpoiledEventInACompressedBufferCostsOnlyItself(t *testing.T) {
	packets := timed(formattest.Small(4))
	for name, spoil := range map[string]func(event []byte){
		"no size":           func(event []byte) { le.PutUint16(event, 0) },
		"size past the end": func(event []byte) { le.PutUint16(event, 0xfff0) },
		"marker":            func(event []byte) { event[3] = 0x11 },
		"end mark":          func(event []byte) { copy(event, "\xff\xff\xff\xff") },
	} {
		for at := range packets {
			t.Run(name, func(t *testing.T) {
				events := eventsOf(packets)
				spoil(events[at])
				result := readtest.Salvage(t, trace(compressedBuffer(events...)))
				result.WantPackets(t, slices.Delete(slices.Clone(packets), at, at+1))
				result.WantFinding(t, repair.KindCompressionDamaged)
				for i, marks := range result.Marks {
					if (marks == variants.Doubtful) != (i >= at) {
						t.Errorf("event %d is spoiled, and the marks are %b", at, result.Marks)
					}
				}
			})
		}
	}
}

func TestACompressedBufferThatHasLostBytesEndsAtItsFlaw(t *testing.T) {
	packets := timed(formattest.Small(3))
	events := eventsOf(packets)
	events[1][3] = 0x11
	in := compressedBuffer(events...)
	le.PutUint32(in[48:], le.Uint32(in[48:])+8)
	readtest.Salvage(t, trace(in)).WantPackets(t, packets[:1])
}

func TestASizeThatLeadsToALaterEventHidesNoPacket(t *testing.T) {
	packets := timed(formattest.Small(4))
	for _, inBuffer := range []func(...[]byte) []byte{buffer, compressedBuffer} {
		for _, at := range []int{0, 1} {
			for _, beyond := range []int{0, 8} {
				events := slices.Insert(eventsOf(packets), 1, other())
				le.PutUint16(events[at], uint16(len(slices.Concat(events[at:4]...))+beyond))
				readtest.Salvage(t, trace(inBuffer(events...))).WantPackets(t, packets)
			}
		}
	}
}

func TestASizeThatLeadsToALaterBufferHidesNoPacket(t *testing.T) {
	packets := timed(formattest.Small(3))
	for _, inBuffer := range []func(...[]byte) []byte{buffer, compressedBuffer} {
		for at := range 3 {
			buffers := [][]byte{inBuffer(other())}
			for _, event := range eventsOf(packets) {
				buffers = append(buffers, inBuffer(event))
			}
			for _, size := range []int{len(buffers[at]) + len(buffers[at+1]), 1 << 20} {
				le.PutUint32(buffers[at], uint32(size))
				readtest.Salvage(t, trace(buffers...)).WantPackets(t, packets)
			}
		}
	}
}

func TestAnErasedStretchInABufferHidesNoPacket(t *testing.T) {
	packets := timed(formattest.Small(2))
	in := trace(buffer(netsh(packets[0]), bytes.Repeat([]byte{0xff}, 8<<10), netsh(packets[1])))
	readtest.Salvage(t, in).WantPackets(t, packets)
}

func TestEventsInsideAPacketAreItsData(t *testing.T) {
	packets := timed(formattest.Small(2))
	packets[0].Data = append(packets[0].Data[:20:20], netsh(packets[1])...)
	packets[0].Length = uint32(len(packets[0].Data))
	result := readtest.Read(t, trace(buffer(netsh(packets[0]))), repair.Options{})
	if len(result.Packets) != 1 || !bytes.Equal(result.Packets[0].Data, packets[0].Data) {
		t.Errorf("%d packets, findings %q", len(result.Packets), result.Kinds())
	}
}

func TestACutInACompressedBufferIsCalledThat(t *testing.T) {
	in := trace(compressedBuffer(netsh(timed(formattest.Small(1))[0]), other()))
	readtest.Read(t, in[:len(in)-4], repair.Options{}).WantFinding(t, repair.KindCompressionCut)
}

func FuzzRead(f *testing.F) {
	packets := timed(formattest.Small(2))
	events := slices.Concat(netsh(packets[1]), other(), formattest.Pktmon(1, 0, packets[0]).InBuffer())
	plain := append(formattest.BufferHeader(72+len(events), 72+len(events), 0), events...)
	formattest.Fuzz(f, "etl", trace(plain, plain), trace(compressedBuffer(events), plain))
}
