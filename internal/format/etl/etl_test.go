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

var le = binary.LittleEndian

const (
	// The trace starts at this time, when its clock of ten megahertz shows startTicks.
	start, startTicks = 1_500_000_000e9, 77_000
	bufferSize        = 2048

	wholeAndSent = 1<<30 | 1<<31 | 1<<32
	netshGUID    = "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef"
	pktmonGUID   = "\xd9\x80\x4f\x4d\xbd\xc8\x73\x4d\xbb\x5b\x19\xc9\x04\x02\xc5\xac"
)

func event(guid string, id uint16, keywords uint64, time int64, payload []byte) []byte {
	b := make([]byte, 80)
	le.PutUint16(b, uint16(80+len(payload)))
	b[2], b[3] = 19, 0xc0
	le.PutUint64(b[16:], uint64((time-start)/100+startTicks))
	copy(b[24:], guid)
	le.PutUint16(b[40:], id)
	le.PutUint64(b[48:], keywords)
	return append(append(b, payload...), make([]byte, -len(payload)&7)...)
}

func netshPayload(p synth.Packet) []byte {
	return append(synth.Standard(synth.Little).Words(3, 14, uint32(len(p.Data))), p.Data...)
}

func netsh(p synth.Packet) []byte {
	return event(netshGUID, 1001, wholeAndSent, p.Time, netshPayload(p))
}

// pktmon lays out a packet that component 59 received.
func pktmon(id, packetType uint16, p synth.Packet) []byte {
	b := make([]byte, 30)
	b[12], b[14], b[16] = 3, byte(packetType), 59
	b = le.AppendUint16(le.AppendUint16(b, uint16(p.Length)), uint16(len(p.Data)))
	return event(pktmonGUID, id, 0x10, p.Time, append(b, p.Data...))
}

func other() []byte {
	return event("\x00\x11\x22\x33\x44\x55\x66\x77\x88\x99\xaa\xbb\xcc\xdd\xee\xff", 1001, 0, start, []byte("other"))
}

func bufferHeader(size, used int, flags uint16) []byte {
	b := make([]byte, 72)
	le.PutUint32(b, uint32(size))
	le.PutUint32(b[4:], uint32(used))
	le.PutUint32(b[48:], uint32(used))
	le.PutUint16(b[52:], flags)
	return b
}

// buffer pads its events to a whole number of the usual size.
func buffer(events ...[]byte) []byte {
	body := slices.Concat(events...)
	padding := bytes.Repeat([]byte{0xff}, -(72+len(body))&(bufferSize-1))
	return slices.Concat(bufferHeader(72+len(body)+len(padding), 72+len(body), 0x20), body, padding)
}

func compressedBuffer(events ...[]byte) []byte {
	body := slices.Concat(events...)
	packed := pack(body)
	return append(bufferHeader(72+len(packed), 72+len(body), 0x60), packed...)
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

func firstBuffer(clockKind uint32) []byte {
	b := make([]byte, 32+280)
	copy(b, "\x02\x00\x02\xc0")
	le.PutUint16(b[4:], uint16(len(b)))
	le.PutUint64(b[16:], startTicks)
	le.PutUint32(b[32+44:], 8)
	le.PutUint64(b[32+256:], 1e7)
	le.PutUint64(b[32+264:], start/100+116444736000000000)
	le.PutUint32(b[32+272:], clockKind)
	return append(bufferHeader(72+len(b), 72+len(b), 1), b...)
}

func trace(buffers ...[]byte) []byte { return append(firstBuffer(1), slices.Concat(buffers...)...) }

func timed(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		p.Time = start + int64(i+1)*12300
		return p
	})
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

func TestDirectionsAndInterfaces(t *testing.T) {
	packets := timed(synth.Slice(synth.NewSource(1, synth.Large).Take(2), 128))
	packets[0].Length = 128 // netsh stores no other
	in := trace(buffer(netsh(packets[0]), pktmon(170, 1, packets[1]), pktmon(160, 1, packets[1])))
	formattest.Sound(t, in, packets).WantFinding(t, repair.KindMetadataDropped)
	got := formattest.Tshark(t, formattest.ToPcapng(t, in), "ip", "frame.interface_name", "frame.packet_flags_direction")
	if want := []string{"ifindex 14\t0x00000002\n", "ifindex 59\t0x00000001\n"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Wireshark reads no trace, but it does read the same events where NetMon has captured them.
func TestTsharkReadsTheMediaOfNetshTheSame(t *testing.T) {
	packets := timed(formattest.Small(1))
	var events [][]byte
	for keyword, header := range map[uint64]string{1: string(packets[0].Data[:14]), 1 << 9: "", 1 << 16: formattest.Wireless} {
		p := synth.Relink(packets, header)[0]
		events = append(events, event(netshGUID, 1001, wholeAndSent|keyword, p.Time, netshPayload(p)))
	}
	fields := []string{"eth.type", "wlan.fc", "ip.len", "tcp.seq_raw"}
	want := formattest.Tshark(t, inNetMon(events), "tcp", fields...)
	got := formattest.Tshark(t, formattest.ToPcapng(t, trace(buffer(events...))), "tcp", fields...)
	if len(want) != len(events) || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func inNetMon(events [][]byte) []byte {
	words := synth.Standard(synth.Little).Words
	file := append([]byte("GMBU\x01\x02\x01\x00\xd0\x07\x01\x00\x00\x00\x01\x00"), make([]byte, 112)...)
	var table []byte
	for _, event := range events {
		payload := event[80:le.Uint16(event)]
		frame := slices.Concat(event[:80], make([]byte, 6), le.AppendUint16(nil, uint16(len(payload))), []byte{0}, payload)
		table = append(table, words(uint32(len(file)))...)
		file = slices.Concat(file, words(0, 0, uint32(len(frame)), uint32(len(frame))), frame, []byte{0xe0, 0xff})
	}
	copy(file[24:], words(uint32(len(file)), uint32(len(table))))
	return append(file, table...)
}

func TestATraceWithNoPacketsIsNamedAsThat(t *testing.T) {
	for _, in := range [][]byte{trace(buffer(other()), compressedBuffer(other())), firstBuffer(3)} {
		_, err := repair.NewReader(t.Context(), bytes.NewReader(in), repair.Options{})
		if !errors.Is(err, repair.ErrNotCapture) || errors.Is(err, repair.ErrUnsupported) ||
			!strings.Contains(err.Error(), "no packets") {
			t.Error(err)
		}
	}
}

func TestOtherKindsAreRefused(t *testing.T) {
	p := timed(formattest.Small(1))[0]
	narrow, extended := netsh(p), netsh(p)
	narrow[2], extended[4] = 18, 1
	for name, e := range map[string][]byte{
		"32-bit": narrow, "extended data": extended, "packet type 2": pktmon(160, 2, p),
		"Hyper-V": event(netshGUID, 1003, wholeAndSent, p.Time, netshPayload(p)),
		"pieces":  event(netshGUID, 1001, 1<<30, p.Time, netshPayload(p)),
	} {
		formattest.Refused(t, trace(buffer(e)), name)
	}
	formattest.Refused(t, append(firstBuffer(3), buffer(netsh(p))...), "clock of kind 3")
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

func FuzzRead(f *testing.F) {
	packets := timed(formattest.Small(2))
	events := slices.Concat(netsh(packets[1]), other(), pktmon(160, 1, packets[0]))
	plain := append(bufferHeader(72+len(events), 72+len(events), 0), events...)
	formattest.Fuzz(f, "etl", trace(plain, plain), trace(compressedBuffer(events), plain))
}
