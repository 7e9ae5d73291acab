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
	size int
	// file is nil for the last run, which is still in memory as entries.
	file    *bufio.Reader
	entries []entry
}

// A Merger reads the items of a Store in order.
type Merger struct {
	last *buffer
	// cursors go by the key of their next item. Among equal keys, an earlier run goes first.
	cursors Heap[*cursor]
}

// Merge starts to read all items. It can be called again, but nothing can be added after it.
func (s *Store) Merge() (*Merger, error) {
	s.filling.sort()
	s.spilling.Wait()
	if s.failure != nil {
		return nil, s.failure
	}
	s.other = nil // the buffers for reading take its place
	var all []*cursor
	for _, r := range s.runs {
		size := min(max(s.budget/2/len(s.runs), leastRunBuffer), mostRunBuffer)
		all = append(all, &cursor{file: bufio.NewReaderSize(io.NewSectionReader(s.file, r.start, r.size), size)})
	}
	all = append(all, &cursor{entries: s.filling.entries})
	m := &Merger{last: s.filling}
	for number, c := range all {
		key, found, err := m.readHead(c)
		if err != nil {
			return nil, err
		}
		if found {
			m.cursors.Push(Keyed[*cursor]{Key: key, Number: int64(number), Value: c})
		}
	}
	return m, nil
}

// Peek returns the key of the next item and the size of its value, if there is one.
func (m *Merger) Peek() (key int64, size int, ok bool) {
	if len(m.cursors) == 0 {
		return 0, 0, false
	}
	return m.cursors[0].Key, m.cursors[0].Value.size, true
}

// Take copies that value to a buffer of its size, and moves on.
func (m *Merger) Take(buf []byte) error {
	c := m.cursors[0].Value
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
	c := m.cursors[0].Value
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
	key, found, err := m.readHead(m.cursors[0].Value)
	if !found {
		m.cursors.Pop()
		return err
	}
	m.cursors[0].Key = key
	m.cursors.Sink()
	return nil
}

func (m *Merger) readHead(c *cursor) (key int64, found bool, err error) {
	var head []byte
	switch {
	case c.file != nil:
		head, err = c.file.Peek(headSize)
		if err == io.EOF && len(head) == 0 {
			return 0, false, nil
		}
		if err != nil {
			return 0, false, spillError("read", err)
		}
		c.file.Discard(headSize)
	case len(c.entries) == 0:
		return 0, false, nil
	default:
		head = m.last.item(c.entries[0])
	}
	c.size = int(binary.LittleEndian.Uint32(head[sizeAt:]))
	return int64(binary.LittleEndian.Uint64(head)), true, nil
}
