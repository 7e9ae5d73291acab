package repair_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

var (
	standard = synth.Standard(synth.Little)
	ng       = synth.Variant("pcapng", synth.Little)
	orders   = []synth.Order{synth.Little, synth.Big}
)

func eachVariant(t *testing.T, test func(t *testing.T, f synth.Format)) {
	for _, order := range orders {
		for _, f := range synth.Variants(order) {
			t.Run(fmt.Sprint(f.Name, "-", order), func(t *testing.T) { test(t, f) })
		}
	}
}

// poke returns a little-endian file with one 32-bit field changed.
func poke(file []byte, at int, value uint32) []byte {
	file = slices.Clone(file)
	synth.Little.PutUint32(file[at:], value)
	return file
}

func pack(t *testing.T, codec compress.Codec, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := compress.NewWriter(&out, codec)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(data); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func wantLink(t *testing.T, result readtest.Result, link variants.LinkType) {
	t.Helper()
	if !slices.Equal(result.Source.LinkTypes, []variants.LinkType{link}) {
		t.Errorf("link types %v, want %v", result.Source.LinkTypes, link)
	}
}
