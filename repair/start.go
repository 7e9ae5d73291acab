package repair

import (
	"cmp"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/input/textdamage"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// longestBanner is more text than any capture program or web server prints before the capture.
const longestBanner = 4 << 10

// With records below smallRecord bytes on average, decoding and auditing keep one core so busy that reading is better
// done on another. With larger ones, the extra copy costs as much as that saves.
const smallRecord = 160

// sample is the view that the first capture is sought in.
func (r *Reader) sample() resync.View { return r.cursor.View(window.Size) }

// openFirstCapture finds the first capture in the input, and opens it.
func (r *Reader) openFirstCapture() error {
	reading, err := r.readSample(r.showsTextDamage)
	if err != nil {
		return err
	}
	r.source.Compression = r.input.Codecs()
	fileType := r.identify(reading)
	variantOverrules := r.options.Hints.Variant != "" && len(r.sample().Data) > 0
	if fileType.Certain && !variantOverrules {
		return r.notCapture(fileType)
	}
	reading, err = r.undoTextDamage(reading)
	if err != nil {
		return err
	}
	if reading.Basis != format.Stated && filetype.HasChangedLineEnds(r.sample().Data) {
		r.log.Describe(finding.HeaderRebuilt, filetype.ChangedLineEnds)
	}
	reading, err = r.skipToCapture(reading, fileType)
	if err != nil {
		return err
	}
	if r.options.NoSearch && reading.IsHeaderless() && !r.hasEarlyRecord(reading) {
		return r.notCapture(fileType)
	}
	r.source.Variant = reading.Variant
	r.source.Title = reading.Title
	r.source.ByteOrder = reading.ByteOrder
	r.source.Evidence = reading.Evidence
	r.cursor.Used.Variant = r.options.Hints.Variant != "" && r.variantMatters(reading)
	isBusy := r.auditor != nil && len(r.sample().Data) < reading.Records*smallRecord
	if err := r.open(reading, r.sample()); err != nil {
		return err
	}
	if isBusy {
		r.input.Window.ReadAhead()
	}
	return stopReason(&r.log)
}

// readSample fills the window and detects what it holds. It waits for a live input until that has shown a record,
// or until isEnough, which may be nil, says that the reading will do.
func (r *Reader) readSample(isEnough func(format.Reading) bool) (format.Reading, error) {
	for {
		if err := r.cursor.Window.Fill(window.Size); err != nil {
			return format.Reading{}, err
		}
		r.input.DrainFaults(&r.log)
		reading := r.detector.Detect(r.sample())
		stalled := r.sample().Edge == resync.Stalled
		if !stalled || reading.HasRecords() || r.hasDoubledHeader(reading) || isEnough != nil && isEnough(reading) {
			return reading, nil
		}
		if err := r.cursor.Window.Await(); err != nil {
			return format.Reading{}, err
		}
	}
}

// identify names what else the input may be, unless it starts with a sound file header.
func (r *Reader) identify(reading format.Reading) filetype.Type {
	soundStart := reading.Basis == format.Stated && reading.Start == 0
	// The header of pcapng can pass through such a transfer unchanged.
	if soundStart && (reading.Breaks == 0 || !filetype.HasReplacedBytes(r.sample().Data)) {
		return filetype.Type{Description: "not a capture"}
	}
	return filetype.Identify(r.sample().Data, r.formats.Catalog)
}

func (r *Reader) planForText(reading format.Reading) *textdamage.Plan {
	_, canRestore := r.formats.Of(reading).(format.TextRestorer)
	if reading.Basis == format.Stated && !canRestore {
		return nil
	}
	planner := textdamage.Planner{Formats: r.formats, Env: r.cursor.Env, Detector: r.detector}
	return planner.Plan(r.sample(), reading)
}

func (r *Reader) showsTextDamage(reading format.Reading) bool { return r.planForText(reading) != nil }

// undoTextDamage puts a text plan before the cursor if the input needs one, and returns the reading after that.
func (r *Reader) undoTextDamage(reading format.Reading) (format.Reading, error) {
	r.textPlan = r.planForText(reading)
	if r.textPlan == nil {
		return reading, nil
	}
	r.cursor.OpenFile = nil // the file's bytes are no longer those at the cursor
	r.cursor.Window = r.textPlan.Apply(r.cursor.Window, &r.log)
	if r.textPlan.RestoresRecords() {
		r.cursor.OnRecord = r.textPlan.MarkRecord
	}
	return r.readSample(nil)
}

// skipToCapture consumes whatever comes before the first capture, and returns that capture's reading.
func (r *Reader) skipToCapture(reading format.Reading, fileType filetype.Type) (format.Reading, error) {
	for r.log.CallbackErr() == nil {
		switch {
		case !r.maySearchOn(reading):
			return reading, r.notCapture(fileType)
		case !reading.IsFound(): // keep the end of the sample, in which a capture may just be starting
			r.skipLeadIn(len(r.cursor.Window.Bytes()) - resync.Reach/2)
		case reading.Start > 0:
			r.skipLeadIn(reading.Start)
		case r.hasDoubledHeader(reading):
			r.skipDoubledHeaders(reading)
		default:
			return reading, nil
		}
		var err error
		reading, err = r.readSample(nil)
		if err != nil {
			return reading, err
		}
	}
	return reading, r.log.CallbackErr()
}

func (r *Reader) maySearchOn(reading format.Reading) bool {
	if !reading.IsFound() {
		return !r.options.NoSearch && !r.cursor.Window.Ended()
	}
	leadIn := r.cursor.Window.Bytes()[:reading.Start]
	isCutHeader := len(leadIn) < resync.FieldSize || r.formats.Catalog.HasMagic(leadIn)
	return !r.options.NoSearch || len(leadIn) <= longestBanner && (isCutHeader || text.IsText(leadIn))
}

func (r *Reader) skipLeadIn(size int) {
	r.cursor.SkipBecause(finding.BytesSkipped, size, "the input starts with something other than a file header")
}

// hasEarlyRecord reports whether a capture with no file header has a record no later than a header would end.
func (r *Reader) hasEarlyRecord(reading format.Reading) bool {
	finder, ok := r.formats.Of(reading).(format.HeaderlessFinder)
	return !ok || finder.HasRecordBefore(r.cursor, resync.MaxHeaderSize, reading)
}

// notCapture blames a broken compressed stream where that is why nothing was found.
func (r *Reader) notCapture(fileType filetype.Type) error {
	unpacked := r.input.Window.Offset() + int64(len(r.input.Window.Bytes()))
	fault := cmp.Or(r.log.Detail(finding.CompressionDamaged), r.log.Detail(finding.CompressionCut))
	if fault != "" && unpacked < resync.MaxHeaderSize {
		fileType.Description = "compressed, but nothing can be unpacked: " + fault
	}
	return format.NotReadError{Description: fileType.Description, MayHoldPackets: fileType.MayHoldPackets}
}
