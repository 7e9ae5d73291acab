package convert

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/variants"
)

// mostListedInterfaces keeps Statistics small whatever the input holds.
const mostListedInterfaces = 64

// Statistics describe the packets of an input, as they were read and before any stage changed them.
type Statistics struct {
	// FirstTime is the earliest time and LastTime the latest, in UTC. They are zero if no packet has a time.
	FirstTime time.Time `json:"first_time,omitzero"`
	LastTime  time.Time `json:"last_time,omitzero"`
	// Seconds is the time between them.
	Seconds float64 `json:"duration_seconds"`
	// SnapLen is the greatest snapshot length of the interfaces. Zero means that one of them has no limit.
	SnapLen uint32 `json:"snaplen"`
	// OutOfOrder counts the packets whose time is earlier than that of the packet before.
	OutOfOrder int64 `json:"out_of_order"`
	// Interfaces lists the first 64. UnlistedPackets counts the packets of any others.
	Interfaces      []InterfaceStatistics `json:"interfaces,omitempty"`
	UnlistedPackets int64                 `json:"unlisted_packets,omitempty"`
}

// InterfaceStatistics describe one interface. Each of several joined files has its own.
type InterfaceStatistics struct {
	// Name is as the file gives it, if it does. What cannot be printed is written as an escape.
	Name     string            `json:"name,omitempty"`
	LinkType variants.LinkType `json:"link_type"`
	SnapLen  uint32            `json:"snaplen"`
	Packets  int64             `json:"packets"`
}

// A counter gathers Statistics.
type counter struct {
	timed                      bool
	earliest, latest, previous int64
	outOfOrder, unlisted       int64
	ifaces                     []countedInterface
	// current is the index in ifaces of the last packet's interface.
	current int
}

// A countedInterface is one interface, or one of the indexes that the packets of modified pcap carry.
type countedInterface struct {
	from    *variants.Interface
	ifIndex uint32
	name    string
	packets int64
}

func (i *countedInterface) has(record *variants.Record) bool {
	return i.from == record.Interface && i.ifIndex == record.IfIndex
}

func (c *counter) count(batch []variants.Record) {
	for i := range batch {
		record := &batch[i]
		switch record.Kind {
		case variants.KindInterface:
			c.list(countedInterface{from: record.Interface, name: format.InterfaceName(record)})
		case variants.KindPacket:
			c.countPacket(record)
			c.countTime(record)
		}
	}
}

// list reports whether there was room for another interface, which is then the current one.
func (c *counter) list(iface countedInterface) bool {
	if len(c.ifaces) == mostListedInterfaces {
		return false
	}
	c.current = len(c.ifaces)
	c.ifaces = append(c.ifaces, iface)
	return true
}

func (c *counter) countPacket(record *variants.Record) {
	if len(c.ifaces) > 0 && c.ifaces[c.current].has(record) || c.turnTo(record) {
		c.ifaces[c.current].packets++
	} else {
		c.unlisted++
	}
}

// turnTo makes a packet's interface the current one, and reports whether it is listed.
func (c *counter) turnTo(record *variants.Record) bool {
	indexed := countedInterface{from: record.Interface, ifIndex: record.IfIndex}
	for i := range c.ifaces {
		if c.ifaces[i].has(record) {
			c.current = i
			return true
		}
	}
	if record.IfIndex != 0 {
		indexed.name = "ifindex " + strconv.FormatUint(uint64(record.IfIndex), 10)
	}
	// The file header's own entry gives way to the first index, rather than stay there with no packets.
	unused := slices.IndexFunc(c.ifaces, func(i countedInterface) bool {
		return i.from == record.Interface && i.packets == 0
	})
	if unused < 0 {
		return c.list(indexed)
	}
	c.current = unused
	indexed.name = cmp.Or(c.ifaces[unused].name, indexed.name)
	c.ifaces[unused] = indexed
	return true
}

func (c *counter) countTime(record *variants.Record) {
	t := record.Time
	switch {
	case record.Marks&variants.Untimed != 0, t == math.MaxInt64, t == math.MinInt64:
		return
	case !c.timed:
		c.timed = true
		c.earliest, c.latest = t, t
	case t < c.previous:
		c.outOfOrder++
	}
	c.earliest = min(c.earliest, t)
	c.latest = max(c.latest, t)
	c.previous = t
}

func (c *counter) statistics() *Statistics {
	s := &Statistics{OutOfOrder: c.outOfOrder, UnlistedPackets: c.unlisted}
	if c.timed {
		s.FirstTime = time.Unix(0, c.earliest).UTC()
		s.LastTime = time.Unix(0, c.latest).UTC()
		s.Seconds = float64(uint64(c.latest-c.earliest)) / float64(time.Second)
	}
	unlimited := false
	for _, iface := range c.ifaces {
		s.Interfaces = append(s.Interfaces, InterfaceStatistics{
			Name: iface.name, LinkType: iface.from.LinkType, SnapLen: iface.from.SnapLen, Packets: iface.packets,
		})
		s.SnapLen = max(s.SnapLen, iface.from.SnapLen)
		unlimited = unlimited || iface.from.SnapLen == 0
	}
	if unlimited {
		s.SnapLen = 0
	}
	return s
}
