package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/internal/testkit/synth"
)

// A disorder returns the time for the packet at some share, from 0 to 1, of a file.
type disorder func(share float64) time.Duration

func (b bench) sort() error {
	heading("Sorting mixed packets", "input", "time", "memory", "reordercap")
	const span = time.Hour
	random := synth.Rand(1)
	inOrder := func(share float64) time.Duration { return time.Duration(share * float64(span)) }
	jittered := func(share float64) time.Duration { return inOrder(share) + time.Duration(random.Int64N(10e6)) }
	joined := func(share float64) time.Duration { return inOrder(2*share) % span }
	shuffled := func(float64) time.Duration { return inOrder(random.Float64()) }
	// reordercap reads its input again for each packet that is far from the last, and would need minutes for more.
	small := b.size / 32
	pcapng := synth.Variant("pcapng", synth.Little)
	for _, c := range []struct {
		name   string
		format synth.Format
		size   int64
		times  disorder
	}{
		{"in order", standard, b.size, inOrder},
		{"up to 10 ms late", standard, b.size, jittered},
		{"two captures of the same hour", standard, small, joined},
		{"shuffled", standard, small, shuffled},
		{"shuffled pcapng", pcapng, small, shuffled},
	} {
		if err := b.disorderedInput(c.format, c.size, c.times); err != nil {
			return err
		}
		// The temporary file lies in memory, as the input and the output do.
		ours := must("env TMPDIR=. pcapmend convert -q --sort in -o out")
		if c.format.Name == pcapng.Name {
			ours.command += " --format pcapng"
		}
		name := fmt.Sprintf("%d MiB, %s", c.size>>20, c.name)
		if err := row(name, b.memory, min(b.runs, 3), ours, must("reordercap in out")); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) disorderedInput(format synth.Format, size int64, times disorder) error {
	const start = 1_700_000_000 * time.Second
	f, err := os.Create(filepath.Join(b.memory, "in"))
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	out.Write(format.Header())
	source := synth.NewSource(1, synth.Mixed)
	room := make([]byte, 2048)
	var record []byte
	for written := int64(0); written < size; written += int64(len(record)) {
		packet := source.Next(room)
		packet.Time = int64(start + times(float64(written)/float64(size)))
		record = format.AppendRecord(record[:0], packet)
		out.Write(record)
	}
	return errors.Join(out.Flush(), f.Close())
}
