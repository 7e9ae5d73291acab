package classify

import "example.com/pcapmend/internal/packet"

// A senderProfile knows whose transport checksums are normally right. Senders that share a slot count as one.
type senderProfile struct {
	// balance is by how many right checksums outnumber the others, for each sender. A sound file needs none.
	balance      *[1 << senderBits]int32
	right, wrong int
}

const senderBits = 9

func (p *senderProfile) slot(sums packet.Checksums) *int32 {
	const fibonacciMultiplier = 0x9e3779b97f4a7c15
	key := sums.Sender + uint64(sums.Protocol)<<32
	if p.balance == nil {
		p.balance = new([1 << senderBits]int32)
	}
	return &p.balance[key*fibonacciMultiplier>>(64-senderBits)]
}

func (p *senderProfile) learn(sums packet.Checksums) {
	switch sums.Transport {
	case packet.Unchecked:
	case packet.Right:
		*p.slot(sums)++
		p.right++
	default:
		*p.slot(sums)--
		p.wrong++
	}
}

// blamesDamage reports a transport checksum that fails, where offloading or anonymising does not explain it.
func (p *senderProfile) blamesDamage(sums packet.Checksums) bool {
	switch {
	case sums.Transport == packet.Unchecked, sums.Transport == packet.Right, sums.Transport == packet.Offloaded:
		return false
	case *p.slot(sums) != 0:
		return *p.slot(sums) > 0
	}
	return p.wrong*commonOneIn < p.right
}
