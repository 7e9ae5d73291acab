package classify

// No checksum covers a link header, and damage that destroys a record header can reach into it. It gets to the first
// bytes first, so the rules in this file look at those.

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
)

const addressSize = 6

// groupAddresses start Ethernet's broadcast address, and its multicast addresses for IPv4, IPv6 and bridges.
var groupAddresses = []string{"\xff\xff\xff\xff\xff\xff", "\x01\x00\x5e", "\x33\x33", "\x01\x80\xc2"}

// hasSoundStart reports whether the packet at an offset has first bytes that junk would not have.
func (c *Classifier) hasSoundStart(b []byte, start int) bool {
	switch {
	case !c.hasLinkHeader(), c.startsAsOthers(b, start):
		return true
	case b[start] == b[start-1]: // a fill pattern may go on into it
		return false
	case c.file.Link.Type == linktype.Ethernet && startsWithGroupAddress(b[start:]):
		return true
	}
	return startRecurs(b[start:])
}

// startsAsOthers reports whether the packet at an offset has the first bytes of recent ones.
func (c *Classifier) startsAsOthers(b []byte, start int) bool {
	const erased = 0xffffffff
	switch prefix(b[start:]) {
	case 0:
		return c.writer.oftenStartsWithZeros()
	case erased: // a broadcast, unless the bytes before it are erased too
		if start > 0 && b[start-1] == b[start] {
			return false
		}
	}
	return c.writer.hasSeenPrefix(b[start:])
}

func (c *Classifier) hasLinkHeader() bool {
	link := c.file.Link.Type
	return link != linktype.Raw && link != linktype.IPv4 && link != linktype.IPv6
}

// startRecurs finds the first bytes again further on, as an address is in the reply.
func startRecurs(b []byte) bool {
	b = b[:min(len(b), resync.Horizon)]
	return len(b) > addressSize && bytes.Contains(b[addressSize:], b[:addressSize])
}

func startsWithGroupAddress(b []byte) bool {
	return slices.ContainsFunc(groupAddresses, func(start string) bool { return bytes.HasPrefix(b, []byte(start)) })
}
