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

const eventMedium = 0xffe0

func layEvents(events ...synth.Packet) []byte {
	return version23.lay(events, slices.Repeat([]uint16{eventMedium}, len(events))...).Bytes
}

func TestExtendedDataBeforeAPacketIsPassedOver(t *testing.T) {
	packets := formattest.Small(1)
	event := formattest.Netsh(formattest.Whole|1, packets[0]).InFrame()
	relatedActivity := append([]byte{0, 0, 1, 0, 0, 0, 16, 0}, make([]byte, 16)...)
	event.Data = slices.Insert(event.Data, 89, relatedActivity...)
	event.Data[4] = 1  // the flag for extended data
	event.Data[84] = 1 // the count of its items
	event.Length = uint32(len(event.Data))
	formattest.Sound(t, layEvents(event), packets)
	formattest.SameInTshark(t, layEvents(event), 1, "ip", "eth.src", "ip.len", "ip.id")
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

func TestAnEventKeepsItsDirectionAndInterfaceBesideAComment(t *testing.T) {
	const commentsAt = 40
	event := formattest.Netsh(formattest.Whole|formattest.Sent, formattest.Small(1)[0]).InFrame()
	file := version23.lay([]synth.Packet{event}, eventMedium)
	in := withPart(file.Bytes, commentsAt, comment(file.Starts[0], "A", "plain"))
	got := formattest.Tshark(t, formattest.ToPcapng(t, in), "frame.comment", "frame.packet_flags_direction", "frame.interface_name")
	if want := []string{"0x00000002\tifindex 14\n"}; !slices.Equal(got, want) {
		t.Errorf("directions %q, want %q", got, want)
	}
}

func TestPiecesAreJoinedInTheOrderOfTheTable(t *testing.T) {
	packets := formattest.Small(1)
	p := packets[0]
	file := version23.frames([]synth.Packet{
		formattest.Netsh(formattest.LastPiece, synth.Packet{Time: p.Time, Data: p.Data[20:]}).InFrame(),
		formattest.Netsh(formattest.FirstPiece, synth.Packet{Time: p.Time, Data: p.Data[:20]}).InFrame(),
	}, eventMedium, eventMedium)
	formattest.Sound(t, withTable(file, []int{file.Starts[1], file.Starts[0]}).Bytes, packets)
}

func TestASlicedEventGivesASlicedPacket(t *testing.T) {
	const beforePacket = 89 + 12
	packets := synth.NewSource(1, synth.Large).Take(1)
	events := synth.Slice([]synth.Packet{formattest.Netsh(formattest.Whole, packets[0]).InFrame()}, beforePacket+60)
	formattest.Sound(t, layEvents(events...), synth.Slice(packets, 60))
}
