package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Writer writes records as pcap or pcapng. They may be your own, or come from any number of Readers in any order.
// It is not safe for concurrent use.
//
// It holds back the first few megabytes, so that the header can still follow what the packets need. After that it
// writes from a goroutine of its own, and the header stands: a packet beyond its snapshot length is refused, and a
// pcap in microseconds cuts finer times. To join unlike captures, set the Target's SnapLen and Resolution.
// The output is complete only once Close has returned nil.
type Writer struct {
	outputs *output.Set
	encoder encode.Encoder
	// chain is nil if the Target asks for no stage.
	chain *transform.Chain
	// refusal is the first error about a record that came out of the chain.
	refusal error
	log     finding.Log
	// batch spares Write an allocation.
	batch    [1]variants.Record
	closed   bool
	closeErr error
}

// NewWriter returns a Writer to w. The zero Target gives uncompressed pcap, in the byte order and resolution of the
// records. A stream cannot be split, and Force means nothing here.
func NewWriter(w io.Writer, target Target) (*Writer, error) {
	target.Format = cmp.Or(target.Format, Pcap)
	target.Compression = cmp.Or(target.Compression, compress.None)
	if err := target.validate(); err != nil {
		return nil, err
	}
	if target.Split {
		return nil, format.BadOption(output.ErrSplitStream)
	}
	if w == nil {
		return nil, errors.New("convert: NewWriter was given a nil io.Writer")
	}
	outputs := output.NewSet(context.Background(), output.ToStream(w), output.Options{Compression: target.Compression})
	writer := &Writer{outputs: outputs}
	var err error
	writer.encoder, err = encode.New(outputs, target.encoding(encode.FromCaller), &writer.log)
	if err != nil {
		return nil, err
	}
	if stages := target.stages(&writer.log).all(); len(stages) > 0 {
		stages = slices.Insert(stages, 0, transform.Stage(new(transform.Interner)))
		writer.chain = transform.NewChain(stages, writer.encodeEach)
	}
	return writer, nil
}

// Write writes one record. It neither changes nor keeps the record's bytes.
//
// A packet needs only Time and Data. A Length below len(Data) is raised to that. With no Interface it is Ethernet,
// and an Interface that gives no Resolution has nanoseconds. The fields of a packet from pcapng overrule its Block,
// from which it keeps its comments and other options.
//
// Records of other kinds, which [Reader.Records] yields, are optional. In pcapng they keep the names of interfaces
// and all other blocks. So that tcpdump reads the result, it has one byte order and one snapshot length. It counts as
// a changed file, so blocks and options that are marked "do not copy" are left out.
//
// A record that cannot be written, as with [ErrLinkTypes] and [ErrTimeRange], is left out, and the Writer can go on.
// With Target.Sort those two show only in Close, which still writes all other records.
// An error from the underlying writer may show only in a later Write or in Close, and is final.
func (w *Writer) Write(record variants.Record) error {
	if w.closed {
		return fmt.Errorf("convert: Write after Close: %w", fs.ErrClosed)
	}
	if err := w.outputs.Err(); err != nil {
		return err
	}
	w.batch[0] = record
	defer clear(w.batch[:])
	if w.chain == nil {
		return w.encoder.Encode(w.batch[:])
	}
	if err := encode.Check(record); err != nil {
		return err
	}
	if len(record.Block) == 0 {
		w.batch[0].Block = nil
	}
	w.batch[0].Length = max(record.Length, uint32(len(record.Data)))
	w.refusal = nil
	err := w.chain.Process(w.batch[:])
	return cmp.Or(err, w.refusal)
}

// encodeEach goes on after a record that is refused.
func (w *Writer) encodeEach(batch []variants.Record) error {
	for i := range batch {
		err := w.encoder.Encode(batch[i : i+1])
		w.refusal = cmp.Or(w.refusal, err)
		if err := w.outputs.Err(); err != nil {
			return err
		}
	}
	return nil
}

// Close completes the output. It does not close the underlying writer. Calling it again returns the same result.
func (w *Writer) Close() error {
	if w.closed {
		return w.closeErr
	}
	w.closed = true
	w.refusal = nil
	var err error
	if w.chain != nil {
		err = cmp.Or(w.chain.Flush(), w.chain.Close())
	}
	_, err = w.outputs.Finish(cmp.Or(err, w.outputs.Err(), w.encoder.Finish()))
	w.closeErr = cmp.Or(err, w.refusal)
	return w.closeErr
}

// Findings returns what the output could not hold of the records so far, such as comments in pcap.
// What other readers would refuse in it is known after Close.
func (w *Writer) Findings() []repair.Finding { return encode.Findings(&w.log) }
