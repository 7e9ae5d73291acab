package pcapng

// A capture program whose messages share its output writes them between two buffers of packets, which is usually in
// the middle of a block. This file takes such text out again.

import (
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// A message is text inside a packet block.
type message struct {
	start, end int
	// block is the block without the text.
	block []byte
}

// liftMessage hands over the packet block that v starts with, if the removal of just one text makes it sound.
func (d *decoder) liftMessage(v resync.View) bool {
	if !d.in.Salvages() {
		return false
	}
	messages := d.possibleMessages(v)
	if len(messages) != 1 {
		return false
	}
	m := messages[0]
	d.emitPacket(m.block, ngblock.ReadPacketHead(m.block, d.order), 0, m.start)
	d.in.SkipBecause(finding.MessageLifted, m.end-m.start, "text stands inside a block")
	d.in.ConsumeRest(len(m.block) - m.start)
	return true
}

// possibleMessages lists the lines of text that are as long as a block's excess, and whose removal gives different
// sound blocks. The text can split only one of the block's two lengths, so the other gives the excess.
func (d *decoder) possibleMessages(v resync.View) []message {
	stated := int(min(d.order.Uint32(v.Data[ngblock.LengthAt:]), resync.Horizon))
	limit := max(stated, min(d.LargestRecord(), resync.Horizon)) + format.LongestMessage
	end, found := d.classifier.Seeker.Seek(v, 1, limit)
	if !found && !v.EndsAt(end) || end < ngblock.PacketHeadSize || !d.in.Budget.Spend(end) {
		return nil
	}
	trailer := int(min(d.order.Uint32(v.Data[end-ngblock.TrailerSize:]), resync.Horizon))
	var messages []message
	for _, size := range slices.Compact([]int{stated, trailer}) {
		for _, m := range d.linesOfLength(v.Data[:end], end-size) {
			isNew := len(messages) == 0 || !slices.Equal(m.block, messages[0].block)
			if isNew && d.isProvenMessage(m) {
				messages = append(messages, m)
			}
		}
	}
	return messages
}

// linesOfLength lists the texts of some length that end with a line end, and lie inside a damaged block.
func (d *decoder) linesOfLength(damaged []byte, length int) []message {
	if length < format.ShortestMessage || length > format.LongestMessage {
		return nil
	}
	var lines []message
	for end := 1 + length; end < len(damaged); end++ {
		endsLine := damaged[end-1] == '\n' || damaged[end-1] == '\r'
		start := end - length
		if endsLine && d.in.Budget.Spend(len(damaged)) && text.IsText(damaged[start:end]) {
			lines = append(lines, message{start: start, end: end, block: slices.Concat(damaged[:start], damaged[end:])})
		}
	}
	return lines
}

// isProvenMessage asks for a sound packet block, and for a checksum if the text lay in the packet.
func (d *decoder) isProvenMessage(m message) bool {
	size, framed := ngblock.Framed(m.block, d.order)
	if !framed || size != len(m.block) {
		return false
	}
	h, routine := d.readRoutinePacket(m.block)
	if !routine || !d.classifier.HasLikelyTime(h) {
		return false
	}
	data := m.block[ngblock.PacketHeadSize:][:h.Captured]
	inPacket := m.start > ngblock.PacketHeadSize && m.start < ngblock.PacketHeadSize+len(data)
	return !inPacket || packet.Verify(d.ifaces[h.Interface].public.LinkType, data) == packet.Proven
}
