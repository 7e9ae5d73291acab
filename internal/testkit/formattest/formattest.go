// Package formattest has the checks that every format's tests share.
package formattest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// Lay lays out a file from its header and a record for each packet.
func Lay(header []byte, packets []synth.Packet, record func(p synth.Packet) []byte) synth.File {
	file := synth.File{Bytes: slices.Clone(header), Packets: packets}
	for _, p := range packets {
		file.Starts = append(file.Starts, len(file.Bytes))
		file.Bytes = append(file.Bytes, record(p)...)
	}
	file.Starts = append(file.Starts, len(file.Bytes))
	return file
}

// Small returns a few small packets, for a file that is to be cut or fuzzed.
func Small(n int) []synth.Packet { return synth.NewSource(1, synth.Small).Take(n) }

// InUnits rounds the times down to a unit of some nanoseconds.
func InUnits(packets []synth.Packet, unit int64) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Time -= p.Time % unit
		return p
	})
}

// Prefixed puts some bytes before each packet.
func Prefixed(packets []synth.Packet, prefix string) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		return synth.Packet{Time: p.Time, Length: p.Length + uint32(len(prefix)), Data: append([]byte(prefix), p.Data...)}
	})
}

// Sound reads a file that must need no repair and give just some packets.
func Sound(t *testing.T, in []byte, want []synth.Packet) readtest.Result {
	t.Helper()
	result := readtest.Read(t, in, repair.Options{})
	result.WantPackets(t, want)
	isMarked := func(marks variants.Marks) bool { return marks != 0 }
	if slices.ContainsFunc(result.Findings, repair.Finding.NeedsRepair) || slices.ContainsFunc(result.Marks, isMarked) {
		t.Errorf("a sound file has findings %+v and marks %b", result.Findings, result.Marks)
	}
	return result
}

// Refused checks that a file is refused as unsupported, by a name.
func Refused(t *testing.T, in []byte, name string) {
	t.Helper()
	_, err := readtest.Try(t, in, repair.Options{Salvage: true})
	if !errors.Is(err, repair.ErrUnsupported) || !strings.Contains(err.Error(), name) {
		t.Errorf("got %v, want %q to be unsupported", err, name)
	}
}

// Records returns the packets of a file with all their fields.
func Records(t *testing.T, in []byte, options repair.Options) []variants.Record {
	t.Helper()
	r, err := repair.NewReader(t.Context(), bytes.NewReader(in), options)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	var packets []variants.Record
	for batch, err := r.Next(); err == nil; batch, err = r.Next() {
		for _, record := range batch {
			if record.Kind == variants.KindPacket {
				packets = append(packets, record.Clone())
			}
		}
	}
	return packets
}

// CutAtEveryLength checks that each start of a file gives the packets that lie whole in it, and at most a part of the
// next, with no need to salvage. One shorter than recognisedAt may also be refused as no capture.
func CutAtEveryLength(t *testing.T, file synth.File, recognisedAt int) {
	t.Helper()
	for size := range len(file.Bytes) {
		result, err := readtest.Try(t, file.Bytes[:size], repair.Options{})
		if size < recognisedAt && errors.Is(err, repair.ErrNotCapture) {
			continue
		}
		if err == nil {
			err = checkCut(file, size, result)
		}
		if err != nil {
			t.Fatalf("cut at %d of %d: %v; findings %q", size, len(file.Bytes), err, result.Kinds())
		}
	}
}

func checkCut(file synth.File, size int, result readtest.Result) error {
	reached, atStart := slices.BinarySearch(file.Starts, size)
	whole := max(reached-1, 0)
	if atStart {
		whole = reached
	}
	isInRecord := !atStart && reached > 0 && reached < len(file.Starts)
	switch {
	case len(result.Packets) < whole, len(result.Packets) > min(whole+1, len(file.Packets)):
		return fmt.Errorf("%d packets, where %d are whole", len(result.Packets), whole)
	case isInRecord && !slices.ContainsFunc(result.Findings, repair.Finding.NeedsRepair):
		return errors.New("the cut is not reported")
	case isInRecord && len(result.Packets) == whole && size > (file.Starts[whole]+7*file.Starts[whole+1])/8:
		return errors.New("most of the last packet is there, but is not kept")
	}
	for i, got := range result.Packets {
		want := file.Packets[i]
		if i == whole && result.Marks[i]&variants.Cut != 0 {
			want.Data = want.Data[:min(len(want.Data), len(got.Data))]
		}
		if !readtest.Same(got, want) {
			return fmt.Errorf("packet %d is %+v, want %+v", i+1, got, want)
		}
	}
	return nil
}

// Salvage does each kind of harm to a file's records, in a hundred places in all. The untouched packets must come
// back, and none be invented, but for two things that a record with no trailer cannot show: one that lost bytes may end
// on a later header by chance, and harm to both its time and its bytes leaves a packet that is like none that was sent.
func Salvage(t *testing.T, file synth.File) {
	t.Helper()
	const seeds, places, size, mostMissed = 4, 5, 200, 3
	missed := 0
	for i, harm := range []synth.Harm{synth.Zeroed, synth.Overwritten, synth.Erased, synth.Lost, synth.Inserted} {
		for seed := range uint64(seeds) {
			c := file.Scatter(synth.Rand(seed), harm, places, size)
			score := c.Score(readtest.Salvage(t, c.Bytes).Packets)
			missed += len(c.Untouched) - score.Back + score.Invented
			if missed > mostMissed {
				t.Fatalf("harm %d, seed %d: %d of %d untouched packets back, %d invented; %d missed so far",
					i, seed, score.Back, len(c.Untouched), score.Invented, missed)
			}
		}
	}
}
