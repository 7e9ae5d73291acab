// Bench measures pcapmend beside dd, editcap, tcpdump and pcapfix, on data that
// it makes itself, and prints Markdown tables. Run it from the project's root:
//
//	go run ./tools/bench
//
// It needs Debian's tshark, tcpdump, pcapfix, pigz, zstd, lz4, lbzip2, xz-utils, testdisk and time.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// A bench is one run of the benchmark.
type bench struct {
	memory, disk string // scratch directories
	size         int64
	runs         int
	// files is the usual size of a batch, and captures how many are salvaged for each kind of damage.
	files, captures int
}

var tools = []string{
	"dd", "editcap", "reordercap", "tcpdump", "pcapfix", "pigz", "zstd", "lz4", "lbzip2", "xz", "xargs", "photorec",
	"mergecap", "prlimit", "chromium", timeCommand,
}

const allParts = "plain,tenfold,compressed,codecs,damaged,batch,carve,disks,salvage,sort,merge,foreign,web"

func main() {
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal("bench: ", err)
	}
}

func run() error {
	memory := flag.String("dir", "/dev/shm", "a directory on a memory file system")
	disk := flag.String("disk", "/var/tmp", "a directory on a disk")
	mebibytes := flag.Int64("size", 512, "the usual size of a capture, in MiB")
	runs := flag.Int("runs", 5, "how often each tool runs; the median counts")
	only := flag.String("only", allParts, "the parts to run")
	flag.Parse()
	b := bench{size: *mebibytes << 20, runs: max(*runs, 1), files: 10_000, captures: 10}
	return b.run(*memory, *disk, strings.Split(*only, ","))
}

// run builds pcapmend, and prints some parts. It works in new directories below two others.
func (b bench) run(memory, disk string, parts []string) (err error) {
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			return err
		}
	}
	b.memory, err = os.MkdirTemp(memory, "pcapmend-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.memory)) }()
	b.disk, err = os.MkdirTemp(disk, "pcapmend-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.disk)) }()
	bin := filepath.Join(b.disk, "bin")
	build := exec.Command("go", "build", "-o", filepath.Join(bin, "pcapmend"), "./cmd/pcapmend")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building: %w\n%s", err, out)
	}
	if err := os.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH")); err != nil {
		return err
	}

	fmt.Printf("%d cores, %s, median of %d runs. A ratio is that tool's time over pcapmend's.\n",
		runtime.NumCPU(), runtime.Version(), b.runs)
	for _, part := range []struct {
		name string
		run  func() error
	}{
		{"plain", b.plain}, {"tenfold", b.tenfold}, {"compressed", b.compressed}, {"codecs", b.codecs},
		{"damaged", b.damaged}, {"batch", b.batch}, {"carve", b.carve}, {"disks", b.disks}, {"salvage", b.salvage},
		{"sort", b.sort}, {"merge", b.merge}, {"foreign", b.foreign}, {"web", b.web},
	} {
		if slices.Contains(parts, part.name) {
			if err := part.run(); err != nil {
				return fmt.Errorf("%s: %w", part.name, err)
			}
		}
	}
	return nil
}
