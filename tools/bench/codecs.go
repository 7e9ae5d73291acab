package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"example.com/pcapmend/internal/testkit/synth"
)

// A codecJob is one of the slower kinds of compression, and the native tool that does the same on all cores.
type codecJob struct {
	name string
	// compressor, if set, makes the input from a plain capture. If not, the job compresses, and the sizes are compared.
	compressor   string
	ours, native string
}

func codecJobs(cores int) []codecJob {
	const convert = "pcapmend convert -q in -o out"
	xz := fmt.Sprintf("xz -T%d", cores)
	// With fewer than two threads, xz would write one block.
	xzInBlocks := fmt.Sprintf("xz -T%d -3", max(cores, 2))
	return []codecJob{
		{name: "bzip2 in", compressor: "lbzip2", ours: convert, native: fmt.Sprintf("lbzip2 -n%d -d", cores)},
		{name: "xz in, several blocks", compressor: xzInBlocks, ours: convert, native: xz + " -d"},
		{name: "xz out", ours: convert + " --compress xz", native: xz + " -3"},
		{name: "lz4 out", ours: convert + " --compress lz4", native: "lz4 -q"},
	}
}

// codecs uses a quarter of the usual size, since xz takes so long.
func (b bench) codecs() error {
	size := b.size / 4
	heading(fmt.Sprintf("bzip2, xz and lz4 beside their own tools, %d MiB of mixed packets", size>>20),
		"job", "time", "memory", "tool", "its ratio", "its memory", "our size over its")
	for _, job := range codecJobs(runtime.GOMAXPROCS(0)) {
		if err := b.input(standard, synth.Mixed, size, 0); err != nil {
			return err
		}
		if err := b.codecRow(job); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) codecRow(job codecJob) (err error) {
	native := "sh -c '" + job.native + " <in >out'"
	sizes := "-"
	if job.compressor != "" {
		err = shell(b.memory, job.compressor+" <in >compressed && mv compressed in")
	} else {
		sizes, err = b.sizeRatio(job.ours, native)
	}
	if err != nil {
		return err
	}
	results, err := race(b.memory, min(b.runs, 3), must(job.ours), must(native))
	if err != nil {
		return err
	}
	ours, theirs := results[0], results[1]
	fmt.Printf("| %s | %.2f s | %d MiB | `%s` | %.2f | %d MiB | %s |\n", job.name, ours.time.Seconds(), ours.peakMiB(),
		job.native, theirs.time.Seconds()/ours.time.Seconds(), theirs.peakMiB(), sizes)
	return nil
}

// sizeRatio returns the size of one command's output over that of another's.
func (b bench) sizeRatio(ours, theirs string) (string, error) {
	var sizes []float64
	for _, command := range []string{ours, theirs} {
		if err := shell(b.memory, "rm -f out; "+command); err != nil {
			return "", err
		}
		info, err := os.Stat(filepath.Join(b.memory, "out"))
		if err != nil {
			return "", err
		}
		sizes = append(sizes, float64(info.Size()))
	}
	return fmt.Sprintf("%.3f", sizes[0]/sizes[1]), nil
}
