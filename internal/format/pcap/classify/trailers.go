package classify

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
)

// A trailerProfile is what follows a writer's IP packets in their frames: padding, an FCS, or a switch's trailer.
type trailerProfile struct {
	// paddedTo holds the sizes to which short frames were padded, and extra the sizes of the trailers of long ones.
	paddedTo [longestPadded + 1]bool
	extra    [linkTrailer + 1]bool
}

func (p *trailerProfile) learn(own, onWire int) {
	spare := onWire - own
	switch {
	case spare <= 0:
	case onWire <= longestPadded:
		p.paddedTo[onWire] = true
	case spare <= linkTrailer:
		p.extra[spare] = true
	}
}

// wireSizes lists the sizes that a packet can have had on the wire, the smallest first.
func (p *trailerProfile) wireSizes(link linktype.Type, own packet.Size) []int {
	sizes := []int{own.Bytes}
	if own.Exact {
		return sizes
	}
	for size := own.Bytes + 1; size <= max(longestPadded, own.Bytes+linkTrailer); size++ {
		spare := size - own.Bytes
		padded := size <= longestPadded && p.paddedTo[size] || size == shortestEthernet && link == linktype.Ethernet
		if padded || spare <= linkTrailer && p.extra[spare] {
			sizes = append(sizes, size)
		}
	}
	return sizes
}
