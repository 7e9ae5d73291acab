package audit_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// Offsets in the frames that synth makes.
const (
	ttlAt, ipChecksumAt, sourceAt = 22, 24, 26
	tcpAt, tcpChecksumAt          = 34, 50
)

var standard = synth.Standard(synth.Little)

// changing returns the packets with copies of some of them changed.
func changing(packets []synth.Packet, which func(i int, frame []byte) bool, change func(frame []byte)) []synth.Packet {
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		if which(i, p.Data) {
			p.Data = slices.Clone(p.Data)
			change(p.Data)
		}
		return p
	})
}

func numbered(indexes ...int) func(int, []byte) bool {
	return func(i int, _ []byte) bool { return slices.Contains(indexes, i) }
}

func fromFirstHost(_ int, frame []byte) bool { return frame[sourceAt+3] == 1 }

func flipLastBit(frame []byte) { frame[len(frame)-1] ^= 1 }

// wantMarked checks that just some packets are marked, each by exactly its own bytes, and that all come back as they are.
func wantMarked(t *testing.T, file synth.File, want ...int) {
	t.Helper()
	result := readtest.Salvage(t, file.Bytes)
	result.WantPackets(t, file.Packets)
	var got []int
	for _, span := range result.Spans {
		if !slices.Contains(span.Findings, repair.KindChecksumWrong) {
			continue
		}
		first, end := int(span.FirstPacket-1), int(span.FirstPacket-1+span.Packets)
		if span.Offset != int64(file.Starts[first]) || span.Offset+span.Length != int64(file.Starts[end]) {
			t.Errorf("span %+v is not that of its packets", span)
		}
		for i := first; i < end; i++ {
			got = append(got, i)
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("packets %v are marked, want %v", got, want)
	}
	if len(want) == 0 {
		return
	}
	found := result.WantFinding(t, repair.KindChecksumWrong)
	if found.Count != int64(len(want)) || found.Offset != int64(file.Starts[want[0]]) || found.NeedsRepair() {
		t.Errorf("%+v", found)
	}
}

func TestExceptionsAreMarkedWhereverTheyLie(t *testing.T) {
	hit := []int{0, 1, 255, 256, 700, 701, 702, 1499}
	packets := changing(synth.Traffic(1, 1500), numbered(hit...), flipLastBit)
	for _, name := range []string{"standard", "modified", "pcapng"} {
		wantMarked(t, synth.Variant(name, synth.Big).Lay(packets), hit...)
	}
}

func TestEachChecksumIsChecked(t *testing.T) {
	for name, change := range map[string]func([]byte){
		"IP header":          func(frame []byte) { frame[ttlAt] ^= 4 },
		"the sender itself":  func(frame []byte) { frame[sourceAt] ^= 0x80 },
		"a wiped TCP header": func(frame []byte) { clear(frame[tcpAt:]) },
	} {
		t.Run(name, func(t *testing.T) {
			wantMarked(t, standard.Lay(changing(synth.Traffic(1, 200), numbered(77), change)), 77)
		})
	}
}

func TestOffloadingRaisesNoAlarm(t *testing.T) {
	r := synth.Rand(1)
	for name, change := range map[string]func([]byte){
		"zero IP checksum": func(frame []byte) { clear(frame[ipChecksumAt:][:2]) },
		"any TCP checksum": func(frame []byte) { copy(frame[tcpChecksumAt:], synth.Noise(r, 2)) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, count := range []int{30, 3000} {
				wantMarked(t, standard.Lay(changing(synth.Traffic(1, count), fromFirstHost, change)))
			}
		})
	}
}

func TestAPartialChecksumIsNoFaultEvenAlone(t *testing.T) {
	partial := func(frame []byte) {
		sum := uint32(6 + len(frame) - tcpAt)
		for at := sourceAt; at < tcpAt; at += 2 {
			sum += uint32(binary.BigEndian.Uint16(frame[at:]))
		}
		binary.BigEndian.PutUint16(frame[tcpChecksumAt:], uint16(sum%0xffff))
	}
	wantMarked(t, standard.Lay(changing(synth.Traffic(1, 200), numbered(77), partial)))
}

// The frames that the capturing host sent have no FCS yet, whatever the file states.
func TestFramesThatLackAStatedFCSCountAgainstIt(t *testing.T) {
	withFCS := standard
	withFCS.Link |= 0x24000000
	lay := func(lacksFCS func(i int) bool) synth.File {
		return withFCS.Lay(synth.Map(synth.Traffic(1, 400), func(i int, p synth.Packet) synth.Packet {
			switch {
			case i == 101: // padding, which looks like a wrong FCS
				p.Data = append(slices.Clone(p.Data), 1, 2, 3, 4)
			case !lacksFCS(i):
				p.Data = binary.LittleEndian.AppendUint32(slices.Clone(p.Data), crc32.ChecksumIEEE(p.Data))
			}
			p.Length = uint32(len(p.Data))
			return p
		}))
	}
	wantMarked(t, lay(func(i int) bool { return i%2 == 1 }))
	wantMarked(t, lay(func(i int) bool { return i == 7 }), 7, 101)
}

func TestAStatedFCSIsChecked(t *testing.T) {
	packets := synth.Map(synth.Traffic(1, 50), func(_ int, p synth.Packet) synth.Packet {
		p.Data = binary.LittleEndian.AppendUint32(slices.Clone(p.Data), crc32.ChecksumIEEE(p.Data))
		p.Length += 4
		return p
	})
	packets = changing(packets, numbered(9), func(frame []byte) { frame[0] ^= 2 }) // no other checksum covers this
	wantMarked(t, standard.Lay(packets))

	withFCS := standard
	withFCS.Link |= 0x24000000
	wantMarked(t, withFCS.Lay(packets), 9)

	ng := synth.Variant("pcapng", synth.Little)
	file := synth.File{Bytes: ng.Header(), Packets: packets}
	for _, p := range packets {
		file.Starts = append(file.Starts, len(file.Bytes))
		flags := ng.Option(2, string(ng.Words(4<<5)))
		file.Bytes = append(file.Bytes, ng.Enhanced(0, uint64(p.Time/1000), p, flags, ng.Words(0))...)
	}
	wantMarked(t, file, 9)
}

func TestASenderIsRememberedAmongCountlessOthers(t *testing.T) {
	packets := synth.NewSource(1, synth.Small).Take(200_000)
	var next uint16
	// Adding to one half of the address what is taken from the other leaves both checksums right.
	packets = changing(packets, func(i int, _ []byte) bool { return i > 500 && i < len(packets)-1 }, func(frame []byte) {
		next++
		high, low := binary.BigEndian.Uint16(frame[sourceAt:]), binary.BigEndian.Uint16(frame[sourceAt+2:])
		binary.BigEndian.PutUint16(frame[sourceAt:], next)
		binary.BigEndian.PutUint16(frame[sourceAt+2:], uint16((uint32(high)+uint32(low)+0xffff-uint32(next))%0xffff))
	})
	// Only the sender's own history makes a wiped checksum an exception.
	last := len(packets) - 1
	wantMarked(t, standard.Lay(changing(packets, numbered(last), func(frame []byte) { clear(frame[tcpChecksumAt:][:2]) })), last)
}

func TestMarksAndOtherDamageShareTheSpans(t *testing.T) {
	file := standard.Lay(changing(synth.Traffic(1, 900), func(i int, _ []byte) bool { return i%20 == 0 }, flipLastBit))
	c := file.Scatter(synth.Rand(1), synth.Any, 20, 300)
	result := readtest.Salvage(t, c.Bytes) // which checks the account
	result.WantSalvaged(t, c)
	if count := result.WantFinding(t, repair.KindChecksumWrong).Count; count < 35 {
		t.Errorf("%d of 45 packets are marked", count)
	}
}

func TestPlainReadingChecksNothing(t *testing.T) {
	file := standard.Lay(changing(synth.Traffic(1, 200), numbered(77), flipLastBit))
	if kinds := readtest.Read(t, file.Bytes, repair.Options{}).Kinds(); len(kinds) > 0 {
		t.Errorf("findings %q", kinds)
	}
}

func TestAnErrorFromOnSpanEndsTheReading(t *testing.T) {
	full := errors.New("the disk is full")
	options := repair.Options{Salvage: true, OnSpan: func(repair.Span) error { return full }}
	r, err := repair.NewReader(t.Context(), bytes.NewReader(standard.Lay(synth.Traffic(1, 5)).Bytes), options)
	for err == nil {
		_, err = r.Next()
	}
	if err != full {
		t.Errorf("got %v", err)
	}
}

func TestAnFCSThatRadiotapStatesIsChecked(t *testing.T) {
	const endsWithFCS, failedFCS = 0x10, 0x40
	radiotap := standard
	radiotap.Link = 127
	for _, beforeFlags := range []string{
		"\x00\x00\x09\x00\x02\x00\x00\x00",
		"\x00\x00\x11\x00\x03\x00\x00\x00" + "timer...",
		"\x00\x00\x19\x00\x03\x00\x00\x80" + "\x00\x00\x00\x00" + "pad." + "timer...",
	} {
		packets := synth.Map(synth.Traffic(1, 50), func(i int, p synth.Packet) synth.Packet {
			frame := slices.Concat([]byte("\x08\x41\x00\x00"), p.Data)
			frame = binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame))
			flags := byte(endsWithFCS)
			if i == 20 {
				flags |= failedFCS
			}
			p.Data = slices.Concat([]byte(beforeFlags), []byte{flags}, frame)
			p.Length = uint32(len(p.Data))
			return p
		})
		wantMarked(t, radiotap.Lay(changing(packets, numbered(9, 20), flipLastBit)), 9)
	}
}

func TestAnIPv4HeaderChecksumOfZeroIsDamageOnlyWithMoreZeros(t *testing.T) {
	packets := changing(synth.Traffic(1, 200), numbered(50), func(frame []byte) { clear(frame[ipChecksumAt:][:2]) })
	packets = changing(packets, numbered(70), func(frame []byte) { clear(frame[ttlAt:][:4]) })
	wantMarked(t, standard.Lay(packets), 70)
}
