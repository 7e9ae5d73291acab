package carve

import (
	"slices"
	"sort"
)

const (
	// sectorSize is the unit in which disks fail, and of which every file system's clusters are made.
	sectorSize = 512
	// usualCluster is the unit in which most file systems place files.
	usualCluster = 4096
)

// An Extent is a part of the image.
type Extent struct {
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
}

func between(start, end int64) Extent { return Extent{Offset: start, Length: end - start} }

// End returns the offset after the last byte.
func (e Extent) End() int64 { return e.Offset + e.Length }

func (e Extent) contains(other Extent) bool {
	return e.Offset <= other.Offset && other.End() <= e.End()
}

// crosses reports whether a multiple of a unit lies inside the extent.
func (e Extent) crosses(unit int64) bool { return nextMultiple(e.Offset, unit) < e.End() }

// nextMultiple returns the first multiple of a unit that is above an offset.
func nextMultiple(offset, unit int64) int64 { return offset - offset%unit + unit }

func startsSector(offset int64) bool { return offset%sectorSize == 0 }

// appendExtent merges an extent into the last one if it goes on from there, and leaves out an empty one.
func appendExtent(extents []Extent, next Extent) []Extent {
	if next.Length <= 0 {
		return extents
	}
	last := len(extents) - 1
	if last >= 0 && extents[last].End() == next.Offset {
		extents[last].Length += next.Length
		return extents
	}
	return append(extents, next)
}

// An extentSet is in order, and its extents neither overlap nor touch.
type extentSet []Extent

// from returns the extents that end after an offset.
func (s extentSet) from(offset int64) extentSet {
	return s[sort.Search(len(s), func(i int) bool { return s[i].End() > offset }):]
}

func (s extentSet) overlaps(e Extent) bool {
	rest := s.from(e.Offset)
	return len(rest) > 0 && rest[0].Offset < e.End()
}

func (s *extentSet) add(e Extent) {
	set := *s
	first := len(set) - len(set.from(e.Offset-1))
	after := first
	for ; after < len(set) && set[after].Offset <= e.End(); after++ {
		e = between(min(e.Offset, set[after].Offset), max(e.End(), set[after].End()))
	}
	*s = slices.Replace(set, first, after, e)
}
