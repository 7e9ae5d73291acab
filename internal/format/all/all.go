// Package all lists the formats that pcapmend reads.
package all

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/arkime"
	"example.com/pcapmend/internal/format/btsnoop"
	"example.com/pcapmend/internal/format/erf"
	"example.com/pcapmend/internal/format/etl"
	"example.com/pcapmend/internal/format/hcidump"
	"example.com/pcapmend/internal/format/iptrace"
	"example.com/pcapmend/internal/format/netmon"
	"example.com/pcapmend/internal/format/netxray"
	"example.com/pcapmend/internal/format/packetlogger"
	"example.com/pcapmend/internal/format/pcap"
	"example.com/pcapmend/internal/format/pcapng"
	"example.com/pcapmend/internal/format/peek"
	"example.com/pcapmend/internal/format/sniffer"
	"example.com/pcapmend/variants"
)

// newSet has one line for each format. Of two that can read a sample, the earlier is asked first.
func newSet(dialects []variants.Dialect) *format.Set {
	return format.NewSet(
		pcapng.Format{},
		pcap.New(dialects),
		netmon.Format,
		etl.Format{},
		netxray.Format,
		sniffer.Format,
		btsnoop.Format,
		iptrace.Format,
		arkime.Format,
		peek.Tagged,
		peek.Classic,
		erf.Format,
		hcidump.Format,
		packetlogger.Format,
	)
}

var builtin = newSet(nil)

// Formats returns the formats, with a user's own variants added to pcap's. Those must pass Validate.
func Formats(dialects []variants.Dialect) *format.Set {
	if len(dialects) == 0 {
		return builtin
	}
	return newSet(dialects)
}

// Validate reports a user's variant that cannot be read.
func Validate(dialects []variants.Dialect) error { return pcap.Validate(dialects) }

// IsForeign reports whether a variant is a format other than pcap and pcapng.
func IsForeign(variant string) bool {
	f := builtin.Of(format.Reading{Format: variant})
	return f != nil && !f.Traits().Native
}

// NeedsPcapng reports whether a variant's files can hold several link types or interfaces, which pcap cannot.
// Only reading a file to its end would show whether it does.
func NeedsPcapng(variant string) bool {
	f := builtin.Of(format.Reading{Format: variant})
	return f != nil && f.Traits().MixesLinks
}

// ForeignExtensions lists the extensions of the foreign formats.
func ForeignExtensions() (extensions []string) {
	for _, f := range builtin.Formats {
		extensions = append(extensions, f.Traits().Extensions...)
	}
	return extensions
}
