package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/internal/synth"
)

// A disorder returns the time for the packet at some share, from 0 to 1, of a file.
type disorder func(share float64) time.Duration

func (b bench) sort() error {
	heading(fmt.Sprintf("Sorting %d MiB", b.size>>20), "input", "time", "memory", "reordercap")
	const span = time.Hour
	random := synth.Rand(1)
	inOrder := func(share float64) time.Duration { return time.Duration(share * float64(span)) }
	jittered := func(share float64) time.Duration { return inOrder(share) + time.Duration(random.Int64N(10e6)) }
	joined := func(share float64) time.Duration { return inOrder(2*share) % span }
	shuffled := func(float64) time.Duration { return inOrder(random.Float64()) }
	pcapng := synth.Variant("pcapng", synth.Little)
	for _, c := range []struct {
		name   string
		format synth.Format
		sizes  synth.Sizes
		times  disorder
	}{
		{"mixed packets, in order", standard, synth.Mixed, inOrder},
		{"mixed packets, up to 10 ms late", standard, synth.Mixed, jittered},
		{"mixed packets, two captures of the same hour", standard, synth.Mixed, joined},
		{"mixed packets, shuffled", standard, synth.Mixed, shuffled},
		{"small packets, shuffled", standard, synth.Small, shuffled},
		{"pcapng, mixed packets, shuffled", pcapng, synth.Mixed, shuffled},
	} {
		if err := b.disorderedInput(c.format, c.sizes, c.times); err != nil {
			return err
		}
		// The temporary file lies in memory, as the input and the output do.
		ours := must("env TMPDIR=. pcapmend convert -q --sort in -o out")
		if c.format.Name == pcapng.Name {
			ours.command += " --format pcapng"
		}
		if err := row(c.name, b.memory, min(b.runs, 3), ours, must("reordercap in out")); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) disorderedInput(format synth.Format, sizes synth.Sizes, times disorder) error {
	const start = 1_700_000_000 * time.Second
	f, err := os.Create(filepath.Join(b.memory, "in"))
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	out.Write(format.Header())
	source := synth.NewSource(1, sizes)
	room := make([]byte, 2048)
	var record []byte
	for written := int64(0); written < b.size; written += int64(len(record)) {
		packet := source.Next(room)
		packet.Time = int64(start + times(float64(written)/float64(b.size)))
		record = format.AppendRecord(record[:0], packet)
		out.Write(record)
	}
	return errors.Join(out.Flush(), f.Close())
}
