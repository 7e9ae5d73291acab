package bzip2

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

// firstBlockAt is the bit after a stream's header and its first magic number.
const firstBlockAt = 32 + MagicBits

func expanded(b *Block) (out []byte) {
	piece := make([]byte, 1001)
	for n := b.Expand(piece); n > 0; n = b.Expand(piece) {
		out = append(out, piece[:n]...)
	}
	return out
}

func TestWhatTheCompressorsWriteIsUnpacked(t *testing.T) {
	var runs []byte
	for length := range 600 {
		runs = append(runs, bytes.Repeat([]byte{byte(length % 5)}, length)...)
	}
	var block Block
	for name, data := range map[string][]byte{
		"one byte": {7},
		"capture":  synth.Standard(synth.Little).Lay(synth.Traffic(1, 400)).Bytes,
		"noise":    synth.Noise(synth.Rand(1), 50_000),
		"runs":     runs,
		"zeros":    make([]byte, 800_000),
		"periodic": bytes.Repeat([]byte("abc"), 9000),
		"skewed":   slices.Concat(bytes.Repeat([]byte("abcdefgh"), 9000), synth.Noise(synth.Rand(2), 300)),
	} {
		for _, compressor := range []string{"bzip2", "lbzip2"} {
			in := &Bits{Data: peer.Run(t, data, compressor, "-c"), At: firstBlockAt}
			err := block.Unpack(in, LargestBlock)
			if err != nil || !block.Sound || !bytes.Equal(expanded(&block), data) {
				t.Errorf("%s by %s: sound is %v; %v", name, compressor, block.Sound, err)
			}
			if magic, bit := FindMagic(in.Data, firstBlockAt); magic != EndMagic || bit != in.At {
				t.Errorf("%s by %s: the block ends at bit %d, but %x is found at %d", name, compressor, in.At, magic, bit)
			}
		}
	}
}

func TestNoMoreInputIsAskedForThanTheBlockTakes(t *testing.T) {
	packed := peer.Run(t, synth.Noise(synth.Rand(1), 3000), "bzip2", "-c")
	in := &Bits{Data: packed[:firstBlockAt/8], At: firstBlockAt}
	in.More = func() []byte { return packed[:len(in.Data)+1] }
	var block Block
	if err := block.Unpack(in, LargestBlock); err != nil || !block.Sound || len(in.Data) != (in.At+7)/8 {
		t.Errorf("%d bytes were read for %d bits; %v", len(in.Data), in.At, err)
	}
}

func TestADamagedBlockIsNeverSoundAndWrong(t *testing.T) {
	data := synth.Standard(synth.Little).Lay(synth.Traffic(1, 2)).Bytes
	packed := peer.Run(t, data, "bzip2", "-c")
	_, end := FindMagic(packed, firstBlockAt)
	var block Block
	for at := firstBlockAt / 8; at < end/8; at++ {
		if err := block.Unpack(&Bits{Data: packed[:at], At: firstBlockAt}, LargestBlock); err != io.ErrUnexpectedEOF {
			t.Fatalf("cut at %d: %v", at, err)
		}
		flipped := slices.Clone(packed)
		flipped[at] ^= 1 << (at % 8)
		err := block.Unpack(&Bits{Data: flipped, At: firstBlockAt}, LargestBlock)
		if err == nil && block.Sound && !bytes.Equal(expanded(&block), data) {
			t.Fatalf("flipped at %d", at)
		}
	}
	if err := block.Unpack(&Bits{Data: packed, At: firstBlockAt}, 50); err != errTooLong {
		t.Errorf("over its limit: %v", err)
	}
}

func TestPiecesTooUnevenForTheLanesAreRefused(t *testing.T) {
	// Every piece is one link long, but the first, which goes through all other places.
	const size = 100 * stride
	v := inverse{links: make([]uint32, size)}
	for place := range uint32(size) {
		next := (place + 1) % size
		switch {
		case place > 0 && place%stride == 0:
			next = (place + stride) % size
		case next%stride == 0:
			next = (next + 1) % size
		}
		v.links[place] = next << 8
	}
	v.links[size-1] = stride << 8
	if v.followPieces(0) {
		t.Error("a lane holds more than it has room for")
	}
}
