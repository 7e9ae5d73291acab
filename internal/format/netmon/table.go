package netmon

import (
	"io"
	"slices"
	"sort"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
)

const (
	// The file header has pairs of an offset and a length at these places.
	tableAt, userDataAt, commentsAt, processesAt, lastPairAt = 24, 32, 40, 48, 56

	entrySize = 4
	// mostSorted bounds a table that is out of file order, as that must be sorted in memory.
	mostSorted = 4 << 20
)

// A part is a stretch of the file that the header points to.
type part struct{ offset, size int64 }

func partAt(head []byte, at int) part {
	return part{offset: int64(le.Uint32(head[at:])), size: int64(le.Uint32(head[at+4:]))}
}

func (p part) end() int64 { return p.offset + p.size }

// prepare reads what lies after the frames.
func prepare(in *format.Cursor, file *chain.File) error {
	head := slices.Clone(in.Window.Bytes()[:headerSize])
	place := partAt(head, tableAt)
	if place.offset < headerSize {
		file.IndexFault = "the header does not say where the frame table is"
		return nil
	}
	stored, err := in.Stored()
	if err != nil {
		return err
	}
	t := &table{stored: stored, place: place, count: int(place.size / entrySize), leastGap: int64(file.HeaderSize)}
	if err := t.placeFrames(file); err != nil {
		return err
	}
	file.StructureEnd = structureEnd(head)
	return readExtras(in, file, stored, head)
}

// hasProcesses reports whether the version has a table of processes, and comments of the kind that is read.
func hasProcesses(head []byte) bool { return head[5] == 2 && head[4] >= 2 }

// structureEnd returns where the last of the parts ends whose length the header gives.
func structureEnd(head []byte) int64 {
	var end int64
	for at := tableAt; at <= lastPairAt; at += 8 {
		p := partAt(head, at)
		isCount := at == processesAt && hasProcesses(head)
		if p.size > 0 && !isCount || at == tableAt {
			end = max(end, p.end())
		}
	}
	return end
}

// readExtras reads the comments, and logs what else the file holds beside its frames.
func readExtras(in *format.Cursor, file *chain.File, stored *io.SectionReader, head []byte) error {
	drop := func(what string) {
		in.Log.Add(finding.MetadataDropped, in.Offset(), 1)
		in.Log.Describe(finding.MetadataDropped, what)
	}
	if hasProcesses(head) && partAt(head, processesAt).size > 0 {
		drop("the table of processes")
	}
	place := partAt(head, commentsAt)
	switch {
	case place.size == 0:
		return nil
	case !hasProcesses(head) || file.IndexFault != "":
		drop("the comments")
		return nil
	}
	c := &comments{stored: stored}
	isWhole, err := c.index(place)
	if !isWhole {
		drop("comments that are damaged, cut off or too many")
	}
	if len(c.entries) > 0 {
		file.Comments = c.on
	}
	return err
}

// A table lists the offsets of the frames.
type table struct {
	stored *io.SectionReader
	place  part
	count  int
	// leastGap is the least that a record takes up.
	leastGap int64
	// sorted holds the entries if they are not in file order.
	sorted []uint32
}

// placeFrames says where the frames lie and in which order, as far as the table can be trusted.
func (t *table) placeFrames(file *chain.File) error {
	unlisted := chain.Stretch{From: file.Stretches[0].From, To: max(t.place.offset, file.Stretches[0].From)}
	var stretches []chain.Stretch
	var err error
	file.IndexFault = "the file ends before its frame table does"
	if t.place.end() <= t.stored.Size() {
		file.IndexFault = "the frame table is damaged, or not where the header says"
		stretches, err = t.stretches()
	}
	if stretches == nil {
		file.Stretches = []chain.Stretch{unlisted}
		file.EndInDoubt = true
		return err
	}
	file.IndexFault = ""
	file.Stretches = stretches
	file.Count = int64(t.count)
	file.NextListed = t.nextListed
	return nil
}

// stretches returns nil if the table is not sound.
func (t *table) stretches() ([]chain.Stretch, error) {
	if t.count == 0 {
		return t.stretchesOfNone(), nil
	}
	first, last := int64(-1), int64(0)
	inRange, inOrder := true, true
	err := t.each(func(offset uint32) {
		if first < 0 {
			first = int64(offset)
		}
		inRange = inRange && offset >= headerSize && int64(offset)+t.leastGap <= t.place.offset
		inOrder = inOrder && int64(offset) >= last+t.leastGap
		last = int64(offset)
	})
	switch {
	case err != nil, !inRange, !inOrder && t.count > mostSorted:
		return nil, err
	case inOrder:
		return []chain.Stretch{{From: first, To: t.place.offset}}, nil
	}
	return t.stretchesOutOfOrder()
}

// stretchesOfNone believes an empty table only if it leaves no room for frames.
func (t *table) stretchesOfNone() []chain.Stretch {
	if t.place.offset > paddedHeaderSize {
		return nil
	}
	return []chain.Stretch{{From: t.place.offset, To: t.place.offset}}
}

// stretchesOutOfOrder starts a stretch wherever the next entry is not the next frame in the file.
func (t *table) stretchesOutOfOrder() ([]chain.Stretch, error) {
	t.sorted = make([]uint32, 0, t.count)
	if err := t.each(func(offset uint32) { t.sorted = append(t.sorted, offset) }); err != nil {
		return nil, err
	}
	slices.Sort(t.sorted)
	for i := 1; i < t.count; i++ {
		if int64(t.sorted[i]-t.sorted[i-1]) < t.leastGap {
			return nil, nil
		}
	}
	var stretches []chain.Stretch
	err := t.each(func(offset uint32) {
		end, _ := t.nextListed(int64(offset))
		last := len(stretches) - 1
		switch {
		case last >= 0 && stretches[last].To == int64(offset):
			stretches[last].To = end
		case len(stretches) <= chain.MostStretches:
			stretches = append(stretches, chain.Stretch{From: int64(offset), To: end})
		}
	})
	if err != nil || len(stretches) > chain.MostStretches {
		return nil, err
	}
	return stretches, nil
}

// each visits the entries in the table's order.
func (t *table) each(visit func(offset uint32)) error {
	const entriesAtOnce = 16 << 10
	buffer := make([]byte, min(t.count, entriesAtOnce)*entrySize)
	for done := 0; done < t.count; done += entriesAtOnce {
		piece := buffer[:min(t.count-done, entriesAtOnce)*entrySize]
		if err := chain.ReadAt(t.stored, piece, t.place.offset+int64(done)*entrySize); err != nil {
			return err
		}
		for ; len(piece) > 0; piece = piece[entrySize:] {
			visit(le.Uint32(piece))
		}
	}
	return nil
}

func (t *table) nextListed(offset int64) (int64, bool) {
	i := sort.Search(t.count, func(i int) bool { return t.inFileOrder(i) >= offset })
	return t.inFileOrder(i + 1), i < t.count && t.inFileOrder(i) == offset
}

// inFileOrder returns the offset of a frame by its number in the file. After the last frame comes the table.
// If the entry cannot be read it returns zero, and so the frame counts as not listed.
func (t *table) inFileOrder(i int) int64 {
	switch {
	case i >= t.count:
		return t.place.offset
	case t.sorted != nil:
		return int64(t.sorted[i])
	}
	var entry [entrySize]byte
	if chain.ReadAt(t.stored, entry[:], t.place.offset+int64(i)*entrySize) != nil {
		return 0
	}
	return int64(le.Uint32(entry[:]))
}
