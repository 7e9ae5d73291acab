package lzma

import (
	"bytes"
	"io"
	"slices"
	"sync/atomic"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

func samples() map[string][]byte {
	capture := synth.Standard(synth.Little).Lay(synth.Traffic(1, 300)).Bytes
	noise := synth.Noise(synth.Rand(1), 140_000)
	return map[string][]byte{
		"empty":               nil,
		"one byte":            {7},
		"capture":             capture,
		"stored first":        slices.Concat(noise, capture, noise[:999]),
		"stored between":      slices.Concat(capture, noise, capture),
		"more than one chunk": slices.Concat(bytes.Repeat([]byte("abc"), 800_000), capture[:5000]),
	}
}

func TestWhatXzWritesIsUnpacked(t *testing.T) {
	for name, data := range samples() {
		packed := peer.Run(t, data, "xz", "-c", "-Fraw", "--lzma2=dict=1MiB,lc=2,lp=1,pb=3")
		if out, err := UnpackAll(nil, packed, 1<<20, len(data), new(atomic.Bool)); err != nil || !bytes.Equal(out, data) {
			t.Errorf("%s: %d of %d bytes, %v", name, len(out), len(data), err)
		}
		out, err := UnpackAll(nil, packed[:len(packed)/2], 1<<20, len(data), new(atomic.Bool))
		if err != io.ErrUnexpectedEOF || !bytes.HasPrefix(data, out) {
			t.Errorf("%s, cut: %d bytes, %v", name, len(out), err)
		}
	}
}

func TestAMatchMustStayWithinTheDictionary(t *testing.T) {
	noise := synth.Noise(synth.Rand(1), 5000)
	packed := peer.Run(t, slices.Concat(noise, noise), "xz", "-c", "-Fraw", "--lzma2=preset=0")
	if _, err := UnpackAll(nil, packed, len(noise), 2*len(noise), new(atomic.Bool)); err != nil {
		t.Error(err)
	}
	if _, err := UnpackAll(nil, packed, len(noise)-1, 2*len(noise), new(atomic.Bool)); err != ErrCorrupt {
		t.Error(err)
	}
}

func TestTheWindowSlides(t *testing.T) {
	const dictionary, headerSize = 64 << 10, 13
	var data []byte
	period := synth.Noise(synth.Rand(1), dictionary-3)
	for i := range 100 {
		period[i*601]++
		data = append(data, period...)
	}
	src := peer.Run(t, data, "xz", "-c", "-Flzma", "--lzma1=preset=0,dict=64KiB")[headerSize:]
	var decoder StreamDecoder
	decoder.Reset(Usual, dictionary, UnknownSize)
	var out []byte
	var err error
	for err == nil {
		var piece []byte
		var used int
		piece, used, err = decoder.Unpack(src[:min(len(src), 100)], len(src) <= 100)
		out = append(out, piece...)
		src = src[used:]
	}
	if room := cap(decoder.decoder.window.bytes); err != io.EOF || !bytes.Equal(out, data) || room > len(data)/2 {
		t.Errorf("%d of %d bytes in a window of %d, %v", len(out), len(data), room, err)
	}
}
