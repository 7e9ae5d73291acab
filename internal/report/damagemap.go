package report

import (
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/repair"
)

const mapWidth = 32

// A Cell is one character of a map, and what it stands for in a word or two.
type Cell struct {
	Glyph   string `json:"glyph"`
	Meaning string `json:"meaning"`
}

var legend = [...]Cell{
	finding.DrawSound:    {"#", "sound"},
	finding.DrawDoubtful: {"?", "doubtful"},
	finding.DrawRepaired: {"~", "repaired"},
	finding.DrawCutTail:  {"-", "cut short"},
	finding.DrawSkipped:  {"x", "lost"},
}

// Legend explains each character that a map can have, the least harmful first.
func Legend() []Cell { return slices.Clone(legend[:]) }

// Cells explains each character of a map. It leaves out any that no map has.
func Cells(damageMap string) []Cell {
	var cells []Cell
	for _, glyph := range damageMap {
		for _, cell := range legend {
			if cell.Glyph == string(glyph) {
				cells = append(cells, cell)
			}
		}
	}
	return cells
}

// A DamageMap records where damage lies in an input of any length, in a fixed number of buckets. When the input
// outgrows them, each pair of buckets becomes one. A bucket keeps the worst that it has seen.
type DamageMap struct {
	buckets [1024]finding.Symbol
	shift   uint // each bucket covers 1<<shift bytes
	end     int64
	worst   finding.Symbol
	// contents counts the skipped spans by what they hold.
	contents map[string]int64
}

func symbolOf(span repair.Span) finding.Symbol {
	worst := finding.DrawSound
	for _, name := range span.Findings {
		if kind, ok := finding.Lookup(name); ok {
			worst = max(worst, kind.Symbol())
		}
	}
	if span.Kind == repair.Skipped && worst != finding.DrawCutTail {
		return finding.DrawSkipped
	}
	return worst
}

// Add takes in the next span.
func (m *DamageMap) Add(span repair.Span) {
	m.end = span.Offset + span.Length
	for m.end>>m.shift >= int64(len(m.buckets)) {
		m.halveScale()
	}
	if len(span.Findings) == 0 {
		return
	}
	symbol := symbolOf(span)
	for i := span.Offset >> m.shift; i <= (m.end-1)>>m.shift; i++ {
		m.buckets[i] = max(m.buckets[i], symbol)
	}
	m.worst = max(m.worst, symbol)
	if slices.Contains(span.Findings, finding.BytesSkipped.Name()) {
		if m.contents == nil {
			m.contents = map[string]int64{}
		}
		m.contents[span.Content]++
	}
}

// OnSpan returns a repair.Options.OnSpan that adds each span to the map, and to a report unless that is nil.
func (m *DamageMap) OnSpan(report *Writer) func(repair.Span) error {
	return func(span repair.Span) error {
		m.Add(span)
		if report == nil {
			return nil
		}
		return report.Span(span)
	}
}

func (m *DamageMap) halveScale() {
	m.shift++
	if m.IsSound() {
		return
	}
	old := m.buckets
	clear(m.buckets[:])
	for i, symbol := range old {
		m.buckets[i/2] = max(m.buckets[i/2], symbol)
	}
}

// Size returns how many bytes the map covers.
func (m *DamageMap) Size() int64 { return m.end }

// IsSound reports whether there is no damage to draw.
func (m *DamageMap) IsSound() bool { return m.worst == finding.DrawSound }

// String draws the map, a character for each share of the input.
func (m *DamageMap) String() string {
	used := int((m.end-1)>>m.shift) + 1
	cells := make([]byte, mapWidth)
	for i := range cells {
		first := i * used / mapWidth
		end := max(first+1, (i+1)*used/mapWidth)
		cells[i] = legend[slices.Max(m.buckets[first:end])].Glyph[0]
	}
	return string(cells)
}

// Cause names what the skipped bytes point to, if they are all of one sort.
func (m *DamageMap) Cause() string {
	switch {
	case len(m.contents) != 1:
		return ""
	case m.contents["zeros"] > 0:
		return "all the skipped bytes are zeros, as where a crash or a bad disk left blocks unwritten"
	case m.contents["text"] > 0:
		return "all the skipped bytes are text, as where messages shared the capture's output"
	}
	return ""
}
