package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"example.com/pcapmend/internal/testkit/synth"
)

// carve prints how fast images are scanned. Programs are the hardest to scan, as their tables look like records.
func (b bench) carve() error {
	self, err := exec.LookPath("pcapmend")
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	heading(fmt.Sprintf("Carving an image of %d MiB", b.size>>20), "image", "time", "memory", "MB/s", "reading alone")
	for _, image := range []struct {
		name  string
		files [][]byte
	}{
		{"ordinary disk", ordinaryFiles(program)},
		{"programs only", [][]byte{program}},
		{"zeros", [][]byte{make([]byte, 1<<20)}},
	} {
		if err := writeImage(filepath.Join(b.memory, "in"), image.files, b.size); err != nil {
			return err
		}
		results, err := race(b.memory, b.runs,
			must("pcapmend carve -q in --out-dir out"), must("dd if=in of=/dev/null bs=1M status=none"))
		if err != nil {
			return err
		}
		ours := results[0].time.Seconds()
		fmt.Printf("| %s | %.2f s | %d MiB | %.0f | %.2f |\n",
			image.name, ours, (results[0].peak+1023)/1024, float64(b.size)/1e6/ours, results[1].time.Seconds()/ours)
	}
	return nil
}

// ordinaryFiles returns what a disk in use holds: a program, media, text, compressed files, free space and a capture.
func ordinaryFiles(program []byte) [][]byte {
	const logLines, archives, packets = 100_000, 100, 5000
	var log bytes.Buffer
	for i := range logLines {
		fmt.Fprintf(&log, "%d host%d service[%d]: request %d was answered\n", 1_700_000_000+i, i%7, i%5000, i)
	}
	archive := synth.Gzip(log.Bytes()[:256<<10])
	files := [][]byte{
		program, synth.Noise(synth.Rand(1), 24<<20), log.Bytes(), make([]byte, 16<<20),
		standard.Lay(synth.Traffic(1, packets)).Bytes,
	}
	for range archives {
		files = append(files, archive)
	}
	return files
}

// writeImage repeats some files, each in clusters of its own, up to a size.
func writeImage(path string, files [][]byte, size int64) error {
	const cluster = 4096
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	for i, written := 0, int64(0); written < size; i++ {
		file := files[i%len(files)]
		slack := make([]byte, -len(file)&(cluster-1))
		out.Write(file) // Flush returns any error
		out.Write(slack)
		written += int64(len(file) + len(slack))
	}
	return errors.Join(out.Flush(), f.Truncate(size), f.Close())
}
