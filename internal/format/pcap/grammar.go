package pcap

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/format/pcap/detect"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// Grammars implements format.TextRestorer. Lost line ends break the chain that would tell the variants apart, so each
// that the file header allows gets a grammar.
func (f *Format) Grammars(sample resync.View, headerAt int, found format.Reading, env format.Env) []func() format.Grammar {
	const enoughRecords = 8
	isSure := found.Format == detect.FormatName && (env.Hints.Variant != "" || found.Records >= enoughRecords)
	sample = sample.From(headerAt).Upto(resync.Reach / 4)
	var makers []func() format.Grammar
	var seen []classify.File
	for i := range f.Dialects {
		dialect := &f.Dialects[i]
		_, matches := layout.MatchFileHeader(dialect, sample.Data)
		if !matches || isSure && dialect.Name != found.Variant {
			continue
		}
		env.Hints.Variant = dialect.Name
		reading, ok := f.Probe(format.Sample(sample.Data, sample.Edge == resync.End), env)
		if !ok || slices.Contains(seen, fileOf(reading)) {
			continue
		}
		seen = append(seen, fileOf(reading))
		makers = append(makers, func() format.Grammar { return newGrammar(sample, reading, env.Catalog) })
	}
	return makers
}

// CountProven implements format.ChecksumCounter.
func (*Format) CountProven(sample resync.View, reading format.Reading, catalog *resync.Catalog) int {
	file := fileOf(reading)
	records := sample.From(reading.Start + reading.HeaderSize)
	proven := 0
	for _, s := range survey.Take(&file.Layout, records, catalog, survey.ToFirstBreak).Samples {
		data := records.Data[s.At+file.Layout.HeaderSize:]
		if packet.Verify(file.Link.Type, data[:min(len(data), int(s.Header.Captured))]) == packet.Proven {
			proven++
		}
	}
	return proven
}

type grammar struct {
	classifier     *classify.Classifier
	layout         layout.Layout
	catalog        *resync.Catalog
	fileHeaderSize int
}

func newGrammar(sample resync.View, reading format.Reading, catalog *resync.Catalog) *grammar {
	file := fileOf(reading)
	classifier := classify.New(file, catalog, new(resync.Budget), sample.From(reading.HeaderSize))
	return &grammar{classifier: classifier, layout: file.Layout, catalog: catalog, fileHeaderSize: reading.HeaderSize}
}

func (g *grammar) HeaderSize() int { return min(g.layout.HeaderSize, g.fileHeaderSize) }

func (g *grammar) Weigh(start []byte, before int64) (resync.Candidate, bool) {
	if g.catalog.IsHeader(start) {
		return resync.Candidate{Size: g.fileHeaderSize, Time: before, Bits: format.BitsStructure}, true
	}
	return g.classifier.WeighAfter(start, before)
}

// EndsAsStated has nothing to check, as a record has no trailer.
func (*grammar) EndsAsStated([]byte, int) bool { return true }

func (g *grammar) Verify(record []byte) packet.Proof {
	if g.catalog.HasMagic(record) {
		return packet.Unproven
	}
	return g.classifier.Verify(record, g.layout.Read(record))
}

func (g *grammar) Learn(record []byte) {
	if g.catalog.HasMagic(record) {
		return
	}
	h := g.layout.Read(record)
	if g.layout.RecordSize(h) == len(record) {
		g.classifier.Learn(record, h, false)
	}
}
