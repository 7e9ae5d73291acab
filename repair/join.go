package repair

import (
	"bytes"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// open starts a decoder on the capture that v starts with.
func (r *Reader) open(reading format.Reading, v resync.View) error {
	decoder, err := r.formats.Of(reading).Open(r.cursor, v, reading)
	if err != nil {
		return err
	}
	r.decoder = decoder
	// With no file header to say where the first record is, it must be sought as after damage.
	r.gap = gap{open: reading.IsHeaderless()}
	return nil
}

// openJoinedFile starts on a file that follows another. v starts with its file header.
func (r *Reader) openJoinedFile(v resync.View) error {
	// Where there are countless tiny files, each gets only a short look.
	const workPerFile, shortLook = resync.Reach / 16, 4 * resync.MaxHeaderSize
	if !r.cursor.Budget.Spend(workPerFile) {
		v = v.Upto(shortLook)
	}
	reading := r.detector.Detect(v)
	if !reading.IsFound() || reading.Start > 0 { // the variant that was given is not this file's
		reading = r.detectAnyVariant(v)
	}
	switch {
	case reading.Start > 0:
		r.cursor.SkipBecause(finding.BytesSkipped, reading.Start, "another file starts inside a file header")
		return nil
	case r.hasDoubledHeader(reading):
		r.skipDoubledHeaders(reading)
		return nil
	case v.Edge == resync.Stalled && !reading.HasRecords():
		return format.ErrIdle
	}
	r.log.Note(finding.FilesJoined, "another file starts after "+text.Count(r.log.Totals().Packets, "packet"))
	return r.open(reading, v)
}

func (r *Reader) detectAnyVariant(v resync.View) format.Reading {
	hints := r.cursor.Env.Hints
	hints.Variant = ""
	return r.formats.Detector(hints).Detect(v)
}

// hasDoubledHeader reports whether the cursor is at a file header that is followed by a copy of itself.
func (r *Reader) hasDoubledHeader(reading format.Reading) bool {
	held, size := r.cursor.Window.Bytes(), reading.HeaderSize
	return reading.Basis != format.Inferred && size > 0 && bytes.HasPrefix(held[size:], held[:size])
}

// skipDoubledHeaders leaves the cursor at the last of the copies.
func (r *Reader) skipDoubledHeaders(reading format.Reading) {
	for r.hasDoubledHeader(reading) {
		r.log.Note(finding.HeaderDoubled, "the file header is written twice")
		r.cursor.ConsumeHeader(reading.HeaderSize)
	}
}
