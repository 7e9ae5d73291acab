package netmon_test

import (
	"slices"
	"testing"
	"time"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

const (
	eventMedium = 0xffe0
	// These are keywords of netsh's events.
	firstPiece, lastPiece, sent, received, wirelessFrame = 1 << 30, 1 << 31, 1 << 32, 1 << 33, 1 << 16
)

// netshEvent returns the frame in which NetMon saves an event of "netsh trace" that holds a packet.
func netshEvent(id uint16, keywords uint64, p synth.Packet) synth.Packet {
	payload := append(synth.Standard(synth.Little).Words(3, 14, uint32(len(p.Data))), p.Data...)
	header := make([]byte, 89)
	le.PutUint16(header, uint16(80+len(payload)))
	copy(header[24:], "\x6e\x00\xd6\x2e\x29\x47\x09\x46\xb4\x23\x3e\xe7\xbc\xd6\x78\xef")
	le.PutUint16(header[40:], id)
	le.PutUint64(header[48:], keywords)
	le.PutUint16(header[86:], uint16(len(payload)))
	return synth.Packet{Time: p.Time, Length: uint32(len(header) + len(payload)), Data: append(header, payload...)}
}

func layEvents(events ...synth.Packet) []byte {
	return version23.lay(events, slices.Repeat([]uint16{eventMedium}, len(events))...).Bytes
}

func TestPacketsInsideEventsAreKept(t *testing.T) {
	const whole = firstPiece | lastPiece | 1
	packets := formattest.Small(3)
	packets[2] = synth.Relink(packets[2:], formattest.Wireless)[0]
	in := layEvents(
		netshEvent(1001, whole|sent, packets[0]),
		netshEvent(1002, whole, packets[0]),
		netshEvent(1001, whole|received, packets[1]),
		netshEvent(1001, firstPiece|lastPiece|wirelessFrame, packets[2]),
	)
	if got := formattest.Sound(t, in, packets).WantFinding(t, repair.KindRecordsOmitted).Count; got != 1 {
		t.Errorf("%d events omitted, want 1", got)
	}
	formattest.SameInTshark(t, in, len(packets), "ip", "eth.src", "wlan.fc", "ip.len", "ip.id")
	got := formattest.Tshark(t, formattest.ToPcapng(t, in), "eth", "frame.packet_flags_direction")
	if want := []string{"0x00000002\n", "0x00000001\n"}; !slices.Equal(got, want) {
		t.Errorf("directions %q, want %q", got, want)
	}
}

func TestExtendedDataBeforeAPacketIsPassedOver(t *testing.T) {
	packets := formattest.Small(1)
	event := netshEvent(1001, firstPiece|lastPiece|1, packets[0])
	relatedActivity := append([]byte{0, 0, 1, 0, 0, 0, 16, 0}, make([]byte, 16)...)
	event.Data = slices.Insert(event.Data, 89, relatedActivity...)
	event.Data[4] = 1  // the flag for extended data
	event.Data[84] = 1 // the count of its items
	event.Length = uint32(len(event.Data))
	formattest.Sound(t, layEvents(event), packets)
	formattest.SameInTshark(t, layEvents(event), 1, "ip", "eth.src", "ip.len", "ip.id")
}

func TestEventsWithPacketsThatAreNotReadAreRefused(t *testing.T) {
	p := formattest.Small(1)[0]
	formattest.Refused(t, layEvents(netshEvent(1001, firstPiece, p)), "pieces")
	formattest.Refused(t, layEvents(netshEvent(1003, firstPiece|lastPiece, p)), "Hyper-V")
}

func TestAPauseBetweenEventsIsNoDamage(t *testing.T) {
	frames := synth.Map(synth.Traffic(1, 21), func(i int, p synth.Packet) synth.Packet {
		p.Time += int64(i/10) * int64(3*time.Hour)
		return p
	})
	media := append(slices.Repeat([]uint16{eventMedium}, 20), 1)
	formattest.Sound(t, version23.lay(frames, media...).Bytes, frames[20:])
}

func TestANoteWithNoTimeDoesNotMakeTheTimesLocal(t *testing.T) {
	const notesMedium, timeFromEnd = 0xffff, 9
	frames := formattest.Small(3)
	file := version23.lay(frames, notesMedium, 1, 1)
	le.PutUint64(file.Bytes[file.Starts[1]-timeFromEnd:], 0)
	options := repair.Options{Hints: heuristics.Hints{Zone: time.FixedZone("west", -7*3600)}}
	readtest.Read(t, file.Bytes, options).WantPackets(t, frames[1:])
}

func TestAnEventKeepsItsDirectionBesideAComment(t *testing.T) {
	const commentsAt = 40
	event := netshEvent(1001, firstPiece|lastPiece|sent, formattest.Small(1)[0])
	file := version23.lay([]synth.Packet{event}, eventMedium)
	in := withPart(file.Bytes, commentsAt, comment(file.Starts[0], "A", "plain"))
	got := formattest.Tshark(t, formattest.ToPcapng(t, in), "frame.comment", "frame.packet_flags_direction")
	if want := []string{"0x00000002\n"}; !slices.Equal(got, want) {
		t.Errorf("directions %q, want %q", got, want)
	}
}
