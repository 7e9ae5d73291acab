package repair

import (
	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/variants"
)

// Source describes the first capture in the input.
type Source struct {
	// Variant is the name of a variant of pcap or of another format, such as "pcapng". Title is the same for people.
	Variant string `json:"variant"`
	Title   string `json:"title"`
	// Compression lists the layers, the outermost first.
	Compression []compress.Codec   `json:"compression,omitempty"`
	ByteOrder   variants.ByteOrder `json:"byte_order"`
	// Resolution is the finest, and LinkTypes holds the first 64 kinds, of the packets read so far.
	// If there are no packets they describe the first interface.
	Resolution variants.Resolution `json:"resolution,omitempty"`
	LinkTypes  []variants.LinkType `json:"link_types,omitempty"`
	// Evidence says in words why the input is read as this variant.
	Evidence string `json:"evidence"`
}

// SpanKind says what a Span holds.
type SpanKind string

// The kinds of span.
const (
	Header  SpanKind = "header"  // file headers, and pcapng blocks that are no packets
	Records SpanKind = "records" // packets with their record headers
	Skipped SpanKind = "skipped"
)

// A Span is a stretch of the unpacked input. In order, the spans cover all of it.
type Span struct {
	Kind   SpanKind `json:"kind"`
	Offset int64    `json:"offset"`
	Length int64    `json:"length"`
	// FirstPacket counts from 1, in the order of the input. Packets is how many start in the span.
	FirstPacket int64 `json:"first_packet,omitempty"`
	Packets     int64 `json:"packets,omitempty"`
	// Findings names the kinds that apply to every record of the span.
	Findings []string `json:"findings,omitempty"`
	// Content is "zeros" or "text" if a skipped span is nothing else.
	Content string `json:"content,omitempty"`
}

func spanOf(s finding.Span) Span {
	return Span{
		Kind: SpanKind(s.Kind), Offset: s.Offset, Length: s.Length, FirstPacket: s.FirstPacket, Packets: s.Packets,
		Findings: s.Findings, Content: s.Content,
	}
}

// Totals account for the bytes read so far. Once all is read, Unpacked = Headers + Records + Skipped + Text.
type Totals struct {
	Packets  int64 `json:"packets"`
	Unpacked int64 `json:"unpacked_bytes"`
	Headers  int64 `json:"header_bytes"`
	Records  int64 `json:"record_bytes"`
	Skipped  int64 `json:"skipped_bytes"`
	// Text is how many more bytes the input had for having passed as text. It may be negative, as it also is for
	// the DOS Sniffer's own compression.
	Text int64 `json:"text_bytes"`
}
