// Package convert turns any packet capture into standard pcap or pcapng, in one
// streaming pass: unpack, detect, decode, repair, encode, compress.
//
// [File] and [Stream] do it in one call. A [Reader] ranges over the records, or
// lets the output depend on what the input turns out to be. A [Writer] writes
// records: your own, or those of Readers, filtered or edited.
//
// A sound standard file comes out byte for byte as it went in, unless a
// conversion is asked for. Every other change is a finding in the [Result].
//
// The structs of this package may gain fields: write their literals with keys.
package convert

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Format is a format of output. The zero value means "not specified".
type Format string

// The formats that can be written.
const (
	Pcap   Format = "pcap"
	Pcapng Format = "pcapng"
)

// Options say how to read and what to write. The zero value is what "pcapmend convert" does with no flags.
type Options struct {
	Read  repair.Options
	Write Target
	// Digest fills in the SHA-256 of the input and the outputs.
	Digest bool
	// Statistics fills in those of the Result.
	Statistics bool
}

// A Target says what to write. Fields that are not specified keep what the input has, except as noted.
type Target struct {
	// Format goes by a file's extension if not specified. Failing that it is Pcap. With Salvage and without Split it
	// is Pcapng for pcapng, and for the other formats that can hold several link types, such as NetMon.
	Format Format
	// Compression goes by a file's extension if not specified. Failing that there is none.
	Compression compress.Codec
	ByteOrder   variants.ByteOrder
	Resolution  variants.Resolution
	// Split writes a pcap file for each link type if there are several:
	// out.pcap becomes out-ethernet.pcap, out-raw.pcap and so on.
	Split bool
	// Force allows an existing file to be replaced, though never the input.
	Force bool
	// ToEthernet gives every packet an Ethernet header in place of its own link header. Single frames that have no
	// Ethernet form are left out, and a link type that has none is an error.
	ToEthernet bool
	// Sort orders the packets by time. Equal times keep their order. What memory does not hold waits in a
	// private file in os.TempDir until the input ends. A large file that is nearly in order is read twice instead.
	Sort bool
	// SnapLen, unless it is zero, is stated for every interface, and longer packets are cut to it.
	// It applies after ToEthernet.
	SnapLen uint32
}

// A Result says what was read, found and written. After an error it covers what came before, and has no Outputs.
type Result struct {
	Source   repair.Source    `json:"source"`
	Input    Content          `json:"input"`
	Totals   repair.Totals    `json:"totals"`
	Findings []repair.Finding `json:"findings"`
	Outputs  []Output         `json:"outputs,omitempty"`
	// Statistics are set if the options ask for them.
	Statistics *Statistics `json:"statistics,omitempty"`
}

// Content identifies the bytes of a file or stream, compressed if it is.
type Content struct {
	Bytes int64 `json:"bytes"`
	// SHA256 is in hexadecimal, if Options.Digest asked for it.
	SHA256 string `json:"sha256,omitempty"`
}

// An Output is one file or stream that was written.
type Output struct {
	// Path is empty for a stream.
	Path        string         `json:"-"`
	Format      Format         `json:"format"`
	Compression compress.Codec `json:"compression"`
	// LinkType is set for pcap.
	LinkType *variants.LinkType `json:"link_type,omitempty"`
	Packets  int64              `json:"packets"`
	Content
	// Unchanged says that, compression apart, it is the input byte for byte.
	Unchanged bool `json:"unchanged"`
}

// NeedsRepair reports whether anything was wrong with the input.
func (r Result) NeedsRepair() bool {
	return slices.ContainsFunc(r.Findings, repair.Finding.NeedsRepair)
}

// Stream converts src and writes it to dst. Set Options.Read.Live if packets must not wait for later ones.
func Stream(ctx context.Context, dst io.Writer, src io.Reader, options Options) (Result, error) {
	r, err := NewReader(ctx, src, options)
	if err != nil {
		return Result{}, err
	}
	defer r.Close()
	return r.WriteStream(dst, options.Write)
}

// File converts the file src into the file dst, which appears whole or not at all.
// If dst exists and Force is not set, the error wraps fs.ErrExist.
func File(ctx context.Context, dst, src string, options Options) (Result, error) {
	in, err := os.Open(src)
	if err != nil {
		return Result{}, err
	}
	defer in.Close()
	// With Split, dst may turn out not to be written.
	mayExist := options.Write.Force || options.Write.Split
	if _, err := atomicfile.Check(dst, mayExist, filestat.Of(in)); err != nil {
		return Result{}, err
	}
	r, err := NewReader(ctx, in, options)
	if err != nil {
		return Result{}, err
	}
	defer r.Close()
	return r.WriteFile(dst, options.Write)
}

func (t Target) validate() error {
	if err := compression.CheckWritable(t.Compression); err != nil {
		return format.BadOption(err)
	}
	switch {
	case !slices.Contains([]Format{"", Pcap, Pcapng}, t.Format):
		return format.BadOption(fmt.Errorf("unknown format %q", t.Format))
	case !slices.Contains([]variants.ByteOrder{"", variants.LittleEndian, variants.BigEndian}, t.ByteOrder):
		return format.BadOption(fmt.Errorf("unknown byte order %q", t.ByteOrder))
	case !slices.Contains([]variants.Resolution{"", variants.Micro, variants.Nano}, t.Resolution):
		return format.BadOption(fmt.Errorf("unknown resolution %q", t.Resolution))
	case t.SnapLen > math.MaxInt32:
		return format.BadOption(fmt.Errorf("a snapshot length of %d is more than readers allow", t.SnapLen))
	}
	return nil
}

func (t Target) encoding(source encode.Source) encode.Options {
	return encode.Options{
		Format: encode.Format(t.Format), ByteOrder: t.ByteOrder, Resolution: t.Resolution, Split: t.Split,
		Source: source,
	}
}
