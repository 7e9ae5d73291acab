// Package encode turns records into the bytes of standard pcap or pcapng.
//
// The two plain encoders trust their records to be as a reader made them: blocks are well formed, agree with the
// fields and come in order, and the bytes may be changed in place. That makes them fast. Records from anywhere else
// first pass a checker, which copies them and restores all of that.
package encode

import (
	"cmp"
	"errors"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// ErrLinkTypes is wrapped by the error for packets of several link types that were to go into one pcap file.
var ErrLinkTypes = errors.New("one pcap file holds one link type")

// ErrTimeRange is wrapped by the error for a time that the output cannot hold.
var ErrTimeRange = errors.New("a time that the output cannot hold")

const nanosPerMicro, nanosPerSecond = 1000, 1_000_000_000

// Format is a format of output.
type Format string

// The formats.
const (
	Pcap   Format = "pcap"
	Pcapng Format = "pcapng"
)

// Includes reports whether a file that was read as some variant is of this format already.
func (f Format) Includes(variant string) bool {
	if f == Pcap {
		return variant == "standard" || variant == "nanosecond"
	}
	return variant == string(Pcapng)
}

// Source says where an encoder's records come from.
type Source uint8

// The sources.
const (
	// FromReader is all the records of one reader, untouched, and each after its section's header and its interface.
	// The encoder may change them.
	FromReader Source = iota
	// FromStages is records that may have been edited, dropped, added or reordered. A packet is encoded from its
	// fields and keeps its options. The encoder neither changes nor keeps their bytes.
	FromStages
	// FromCaller is FromStages for records that may be of several captures. So that libpcap reads them all, the
	// output has one byte order and one snapshot length, and a packet that it cannot make room for is an error.
	FromCaller
)

// Options say what to write. A byte order or resolution that is not specified is that of the records.
type Options struct {
	Format     Format
	ByteOrder  variants.ByteOrder
	Resolution variants.Resolution
	// Split opens a pcap output for each link type.
	Split  bool
	Source Source
	// ClampTimes writes the nearest time in place of one that the output cannot hold, which is otherwise an error.
	ClampTimes bool
	// IsChanged, if set, reports whether a repair or a stage has changed the records. It is asked at the end.
	IsChanged func() bool
	// IsReordered says so from the start, which a long stream needs.
	IsReordered bool
}

// An Encoder writes records to outputs.
type Encoder interface {
	// Encode writes a batch. After an error about a record, others can still be written.
	Encode([]variants.Record) error
	// Finish completes the output, also one with no packets.
	Finish() error
	// Altered reports whether the encoder has written anything otherwise than it was read, beyond what it logged.
	Altered() bool
}

// New returns an Encoder that opens its outputs in a set, and logs what they cannot hold.
func New(outputs *output.Set, options Options, log *finding.Log) (Encoder, error) {
	c := &checker{options: options, log: log}
	if options.Format == Pcap {
		edited := &editedPcap{pcapEncoder: newPcapEncoder(outputs, options, log)}
		c.Encoder, c.next = edited.pcapEncoder, edited.encode
	} else {
		out, err := outputs.Open()
		if err != nil {
			return nil, err
		}
		edited := &editedPcapng{pcapngEncoder: newPcapngEncoder(out, options, log)}
		c.Encoder, c.next = edited.pcapngEncoder, edited.encode
	}
	if options.Source == FromReader {
		return c.Encoder, nil
	}
	return c, nil
}

// Findings returns what an Encoder and the stages before it have logged.
func Findings(log *finding.Log) (findings []repair.Finding) {
	for _, summary := range finding.Export[repair.Severity](log) {
		findings = append(findings, repair.Finding(summary))
	}
	return findings
}

// SwapperFor returns what packets from an interface need in a file of some byte order, or nil.
func (o *Options) SwapperFor(from *variants.Interface, order wire.Order) linktype.Swapper {
	if wire.OrderOf(from.ByteOrder) == order {
		return nil
	}
	// Readers take NULL's family in either order, so it changes only when that was asked for.
	if from.LinkType == linktype.Null && o.ByteOrder == "" {
		return nil
	}
	return linktype.SwapperFor(from.LinkType)
}

// snapLenFor returns a snapshot length that is not zero and has room for a packet.
func snapLenFor(from *variants.Interface, size int) uint32 {
	snapLen := cmp.Or(from.SnapLen, linktype.UsualMaxPacket)
	if snapLen >= uint32(size) {
		return snapLen
	}
	return max(uint32(size), linktype.MaxPacket(from.LinkType))
}
