package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/encode"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Writer writes records as pcap or pcapng. They may be your own, or come from any number of Readers in any order.
// It is not safe for concurrent use.
//
// It holds back the first few megabytes, so that the header can still follow what the packets need. After that it
// writes from a goroutine of its own. The output is complete only once Close has returned nil.
type Writer struct {
	outputs *output.Set
	encoder encode.Encoder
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
		return nil, badOption{err: output.ErrSplitStream}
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
	return writer, nil
}

// Write writes one record. It neither changes nor keeps the record's bytes.
//
// A packet needs only Time and Data. A Length below len(Data) is raised to that. With no Interface it is Ethernet,
// and an Interface that gives no Resolution has nanoseconds. The fields of a packet from pcapng overrule its Block,
// from which it keeps its comments and other options.
//
// Records of other kinds are optional. In pcapng they keep the names of interfaces and all other blocks. So that
// tcpdump reads the result, it has one byte order and one snapshot length.
//
// A record that cannot be written, as with [ErrLinkTypes] and [ErrTimeRange], is left out, and the Writer can go on.
// An error from the underlying writer may show only in a later Write or in Close, and is final.
func (w *Writer) Write(record variants.Record) error {
	if w.closed {
		return fmt.Errorf("convert: Write after Close: %w", fs.ErrClosed)
	}
	if err := w.outputs.Err(); err != nil {
		return err
	}
	w.batch[0] = record
	err := w.encoder.Encode(w.batch[:])
	w.batch[0] = variants.Record{}
	return err
}

// Close completes the output. It does not close the underlying writer. Calling it again returns the same result.
func (w *Writer) Close() error {
	if !w.closed {
		w.closed = true
		_, w.closeErr = w.outputs.Finish(cmp.Or(w.outputs.Err(), w.encoder.Finish()))
	}
	return w.closeErr
}

// Findings returns what the output could not hold of the records so far, such as comments in pcap.
func (w *Writer) Findings() []repair.Finding { return appendFindings(nil, &w.log) }
