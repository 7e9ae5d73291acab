package extsort

import (
	"bufio"
	"encoding/binary"
	"io"
)

// The bounds of the buffer for reading each run. Up to the least, all of them together keep to half the budget.
const leastRunBuffer, mostRunBuffer = 512, 128 << 10

// A cursor stands before the next item of a run. Only its head has been read, since a value may be very large.
type cursor struct {
	key  int64
	size int
	// number is that of the run. An earlier run goes first among equal keys.
	number int
	// file is nil for the last run, which is still in memory as entries.
	file    *bufio.Reader
	entries []entry
}

func (c *cursor) goesBefore(other *cursor) bool {
	return c.key < other.key || c.key == other.key && c.number < other.number
}

// cursors is a heap with the next item on top. Package heap would cost several interface calls for each item.
type cursors []*cursor

// sink moves a cursor down to its place.
func (c cursors) sink(at int) {
	for child := 2*at + 1; child < len(c); child = 2*at + 1 {
		if child+1 < len(c) && c[child+1].goesBefore(c[child]) {
			child++
		}
		if !c[child].goesBefore(c[at]) {
			return
		}
		c[at], c[child] = c[child], c[at]
		at = child
	}
}

// A Merger reads the items of a Store in order.
type Merger struct {
	last    *buffer
	cursors cursors
}

// Merge starts to read all items. It can be called again, but nothing can be added after it.
func (s *Store) Merge() (*Merger, error) {
	s.filling.sort()
	s.spilling.Wait()
	if s.failure != nil {
		return nil, s.failure
	}
	s.other = nil // the buffers for reading take its place
	all := cursors{{number: len(s.runs), entries: s.filling.entries}}
	for number, r := range s.runs {
		size := min(max(s.budget/2/len(s.runs), leastRunBuffer), mostRunBuffer)
		file := bufio.NewReaderSize(io.NewSectionReader(s.file, r.start, r.size), size)
		all = append(all, &cursor{number: number, file: file})
	}
	m := &Merger{last: s.filling}
	for _, c := range all {
		found, err := m.readHead(c)
		if err != nil {
			return nil, err
		}
		if found {
			m.cursors = append(m.cursors, c)
		}
	}
	for at := len(m.cursors) / 2; at >= 0; at-- {
		m.cursors.sink(at)
	}
	return m, nil
}

// Peek returns the key of the next item and the size of its value, if there is one.
func (m *Merger) Peek() (key int64, size int, ok bool) {
	if len(m.cursors) == 0 {
		return 0, 0, false
	}
	return m.cursors[0].key, m.cursors[0].size, true
}

// Take copies that value to a buffer of its size, and moves on.
func (m *Merger) Take(buf []byte) error {
	c := m.cursors[0]
	if c.file == nil {
		value, _ := m.Borrow()
		copy(buf, value)
		return nil
	}
	if _, err := io.ReadFull(c.file, buf); err != nil {
		return spillError("read", err)
	}
	return m.moveOn()
}

// Borrow is Take without the copy. The value is valid until the next Take. It fails, and does not move on, if the
// file would have to be read.
func (m *Merger) Borrow() (value []byte, ok bool) {
	c := m.cursors[0]
	switch {
	case c.file == nil:
		value = m.last.item(c.entries[0])[headSize:]
		c.entries = c.entries[1:]
	case c.file.Buffered() >= c.size+headSize:
		value, _ = c.file.Peek(c.size)
		c.file.Discard(c.size)
	default:
		return nil, false
	}
	_ = m.moveOn() // it cannot fail, as the next head is in memory
	return value, true
}

func (m *Merger) moveOn() error {
	found, err := m.readHead(m.cursors[0])
	if !found {
		last := len(m.cursors) - 1
		m.cursors[0] = m.cursors[last]
		m.cursors = m.cursors[:last]
	}
	m.cursors.sink(0)
	return err
}

func (m *Merger) readHead(c *cursor) (found bool, err error) {
	var head []byte
	switch {
	case c.file != nil:
		head, err = c.file.Peek(headSize)
		if err == io.EOF && len(head) == 0 {
			return false, nil
		}
		if err != nil {
			return false, spillError("read", err)
		}
		c.file.Discard(headSize)
	case len(c.entries) == 0:
		return false, nil
	default:
		head = m.last.item(c.entries[0])
	}
	c.key = int64(binary.LittleEndian.Uint64(head))
	c.size = int(binary.LittleEndian.Uint32(head[sizeAt:]))
	return true, nil
}
