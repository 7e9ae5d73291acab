package merge

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/transform/extsort"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// statistics holds those blocks for the end of the output, by their ticks: readers show the last of an interface.
// There may be more of them than memory holds. The zero value is empty.
type statistics struct{ store *extsort.Store }

// add keeps a block, for the interface that has some number in the output.
func (s *statistics) add(block []byte, order wire.Order, id uint32) error {
	const memory = 8 << 20
	if s.store == nil {
		s.store = extsort.New(memory)
	}
	stored, err := s.store.Add(int64(ngblock.Ticks(block[ngblock.TimeAt:], order)), len(block))
	if err != nil {
		return err
	}
	copy(stored, block)
	order.PutUint32(stored[ngblock.InterfaceIDAt:], id)
	return nil
}

func (s *statistics) giveTo(consume func([]variants.Record) error) error {
	if s.store == nil {
		return nil
	}
	blocks, err := s.store.Merge()
	if err != nil {
		return err
	}
	for _, size, ok := blocks.Peek(); ok; _, size, ok = blocks.Peek() {
		block := make([]byte, size)
		if err := blocks.Take(block); err != nil {
			return err
		}
		if err := consume([]variants.Record{{Kind: variants.KindOther, Block: block}}); err != nil {
			return err
		}
	}
	return nil
}

// clear also removes any temporary file.
func (s *statistics) clear() {
	if s.store != nil {
		_ = s.store.Close() // nothing in it is needed any more
	}
	s.store = nil
}
