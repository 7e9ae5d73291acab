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

// A mergeCase is a directory of captures.
type mergeCase struct {
	name   string
	format synth.Format
	files  int
	size   int64
	// overlap makes all files cover the same hour. Otherwise each has the hour after the one before.
	overlap bool
}

func (b bench) merge() error {
	heading("Merging mixed packets", "inputs", "time", "memory", "mergecap")
	pcapng := synth.Variant("pcapng", synth.Little)
	dir := filepath.Join(b.memory, "ring")
	// mergecap looks at every input for each packet, and would need minutes for more.
	small := b.size / 16
	for _, c := range []mergeCase{
		{name: "rotated pcap", format: standard, files: 16, size: b.size},
		{name: "rotated pcapng", format: pcapng, files: 16, size: b.size},
		{name: "interleaved pcap", format: standard, files: 4, size: b.size, overlap: true},
		{name: "interleaved pcapng", format: pcapng, files: 4, size: b.size, overlap: true},
		{name: "small rotated pcap", format: standard, files: b.files, size: small},
	} {
		if err := c.writeTo(dir); err != nil {
			return err
		}
		format := "pcap"
		if c.format.Name == pcapng.Name {
			format = "pcapng"
		}
		// The temporary file lies in memory, as the inputs and the output do. mergecap opens all inputs at once.
		ours := must("env TMPDIR=. pcapmend merge -q ring -o out")
		theirs := must(fmt.Sprintf("prlimit --nofile=%d mergecap -F %s -w out ring/*", c.files+100, format))
		name := fmt.Sprintf("%d MiB in %d files, %s", c.size>>20, c.files, c.name)
		if err := errors.Join(row(name, b.memory, min(b.runs, 3), ours, theirs), os.RemoveAll(dir)); err != nil {
			return err
		}
	}
	return nil
}

func (c mergeCase) writeTo(dir string) error {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	source := synth.NewSource(1, synth.Mixed)
	start := 1_700_000_000 * time.Second
	for i := range c.files {
		if err := c.writeFile(filepath.Join(dir, fmt.Sprintf("%05d", i)), source, start); err != nil {
			return err
		}
		if !c.overlap {
			start += time.Hour
		}
	}
	return nil
}

func (c mergeCase) writeFile(path string, source *synth.Source, start time.Duration) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(f)
	_, _ = out.Write(c.format.Header()) // Flush returns any error
	size := c.size / int64(c.files)
	buf := make([]byte, 2048)
	var record []byte
	for written := int64(0); written < size; written += int64(len(record)) {
		packet := source.Next(buf)
		packet.Time = int64(start) + int64(float64(time.Hour)*float64(written)/float64(size))
		record = c.format.AppendRecord(record[:0], packet)
		_, _ = out.Write(record)
	}
	return errors.Join(out.Flush(), f.Close())
}
