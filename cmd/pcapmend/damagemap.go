package main

import (
	"slices"

	"example.com/pcapmend/repair"
)

// A harm is how badly a stretch of the input is off. The worst in a cell is drawn.
type harm uint8

const (
	sound harm = iota
	mended
	cutShort
	skipped
)

const (
	glyphs   = "#~-x"
	mapWidth = 32
)

// A damageMap keeps where harm lies in an input of any length, by halving its scale as that grows.
type damageMap struct {
	buckets [1024]harm
	shift   uint // each bucket covers 1<<shift bytes
	end     int64
	worst   harm
	// contents counts the skipped spans by what they hold.
	contents map[string]int64
}

func harmOf(s repair.Span) harm {
	has := func(kind string) bool { return slices.Contains(s.Findings, kind) }
	switch {
	case has("tail-cut-packet") || has("tail-cut-header"):
		return cutShort
	case s.Kind == repair.Skipped || has("packet-cut") || has("record-guessed"):
		return skipped
	case has("length-mended") || has("record-restored") || has("header-rebuilt") || has("block-cut"):
		return mended
	}
	return sound
}

func (m *damageMap) add(s repair.Span) {
	for m.end = s.Offset + s.Length; m.end>>m.shift >= int64(len(m.buckets)); m.shift++ {
		old := m.buckets
		clear(m.buckets[:])
		for i, h := range old {
			m.buckets[i/2] = max(m.buckets[i/2], h)
		}
	}
	if len(s.Findings) == 0 {
		return
	}
	h := harmOf(s)
	for i := s.Offset >> m.shift; i <= (m.end-1)>>m.shift; i++ {
		m.buckets[i] = max(m.buckets[i], h)
	}
	if m.worst = max(m.worst, h); slices.Contains(s.Findings, "bytes-skipped") {
		if m.contents == nil {
			m.contents = map[string]int64{}
		}
		m.contents[s.Content]++
	}
}

func (m *damageMap) String() string {
	used := int((m.end-1)>>m.shift) + 1
	cells := make([]byte, mapWidth)
	for i := range cells {
		first := i * used / mapWidth
		cells[i] = glyphs[slices.Max(m.buckets[first:max(first+1, (i+1)*used/mapWidth)])]
	}
	return "[" + string(cells) + "]"
}

// cause names what the skipped bytes point to, if they are all of one sort.
func (m *damageMap) cause() string {
	switch {
	case len(m.contents) != 1:
	case m.contents["zeros"] > 0:
		return "all the skipped bytes are zeros, as where a crash or a bad disk left blocks unwritten"
	case m.contents["text"] > 0:
		return "all the skipped bytes are text, as where messages shared the capture's output"
	}
	return ""
}
