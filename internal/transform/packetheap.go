package transform

// A packetHeap is a binary heap with the earliest packet on top. Package heap would cost two allocations and dozens
// of interface calls for each packet.
type packetHeap []timedPacket

func (p timedPacket) goesBefore(other timedPacket) bool {
	return p.time < other.time || p.time == other.time && p.number < other.number
}

func (h *packetHeap) push(packet timedPacket) {
	*h = append(*h, packet)
	packets := *h
	at := len(packets) - 1
	for at > 0 && packet.goesBefore(packets[(at-1)/2]) {
		packets[at] = packets[(at-1)/2]
		at = (at - 1) / 2
	}
	packets[at] = packet
}

func (h *packetHeap) pop() timedPacket {
	packets := *h
	size := len(packets) - 1
	top, last := packets[0], packets[size]
	at := 0
	for child := 1; child < size; child = 2*at + 1 {
		if child+1 < size && packets[child+1].goesBefore(packets[child]) {
			child++
		}
		if !packets[child].goesBefore(last) {
			break
		}
		packets[at] = packets[child]
		at = child
	}
	packets[at] = last
	packets[size] = timedPacket{}
	*h = packets[:size]
	return top
}
