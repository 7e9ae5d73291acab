package repair_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// stopOf returns the error that ends a reading without salvage.
func stopOf(t *testing.T, in []byte) error {
	t.Helper()
	r, err := repair.NewReader(t.Context(), bytes.NewReader(in), repair.Options{})
	if err != nil {
		return err
	}
	defer r.Close()
	for err == nil {
		_, err = r.Next()
	}
	return err
}

func TestACompressedCaptureAfterAPlainOneIsNamed(t *testing.T) {
	const advice = "unpack it before joining"
	for _, f := range []synth.Format{standard, ng} {
		plain := f.Lay(synth.Traffic(1, 50)).Bytes
		for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4} {
			joined := slices.Concat(plain, pack(t, codec, plain))
			err := stopOf(t, joined)
			damage, isDamage := errors.AsType[*repair.DamageError](err)
			if !isDamage || damage.Offset != int64(len(plain)) || !errors.Is(err, repair.ErrUnsupported) {
				t.Errorf("%s, %s: %v", f.Name, codec, err)
			}
			skipped := readtest.Salvage(t, joined).WantFinding(t, repair.KindBytesSkipped)
			if !strings.Contains(skipped.Message, advice) {
				t.Errorf("%s, %s: %s", f.Name, codec, skipped.Message)
			}
		}
		err := stopOf(t, slices.Concat(plain, pack(t, compress.Zstd, synth.Noise(synth.Rand(1), 500))))
		if errors.Is(err, repair.ErrUnsupported) || strings.Contains(err.Error(), advice) {
			t.Errorf("%s, with compressed noise: %v", f.Name, err)
		}
	}
}

func TestACaptureInAPaddedZFileIsSound(t *testing.T) {
	for count := 5; count < 15; count++ {
		packets := synth.Traffic(1, count)
		compressed := peer.Run(t, standard.Lay(packets).Bytes, "compress", "-cf")
		for _, zeros := range []int{1, 2, 3, 512} {
			result := readtest.Salvage(t, slices.Concat(compressed, make([]byte, zeros)))
			if len(result.Packets) != count || slices.ContainsFunc(result.Findings, repair.Finding.NeedsRepair) {
				t.Errorf("%d packets and %d zeros give %d, and %v", count, zeros, len(result.Packets), result.Findings)
			}
		}
	}
}
