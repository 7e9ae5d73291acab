package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/text"
)

const toBigNano = "pcapmend convert -q --byte-order big --resolution nano in -o out"

var (
	dd      = must("dd if=in of=out bs=1M status=none")
	editcap = must("editcap -F nsecpcap in out")
	// Through its standard streams, as tcpdump gives up root's rights before it opens a file.
	tcpdump  = must("sh -c 'tcpdump --time-stamp-precision=nano -r - -w - <in >out 2>/dev/null'")
	pcapfix  = contender{"pcapfix -k -o out in", true}
	standard = synth.Standard(synth.Little)
)

// generate writes a capture of at least some size. If every is not zero, 512 bytes are overwritten so often.
func generate(path string, format synth.Format, source *synth.Source, size, every int64) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	out.Write(format.Header())
	var record []byte
	buffer := make([]byte, 2048)
	for written := int64(0); written < size; written += int64(len(record)) {
		record = format.AppendRecord(record[:0], source.Next(buffer))
		out.Write(record)
	}
	err = out.Flush()
	for at, r := every/2, synth.Rand(1); every > 0 && at < size && err == nil; at += every {
		_, err = f.WriteAt(synth.Noise(r, 512), at)
	}
	return errors.Join(err, f.Close())
}

func (b bench) input(format synth.Format, sizes synth.Sizes, size, every int64) error {
	return generate(filepath.Join(b.memory, "in"), format, synth.NewSource(1, sizes), size, every)
}

func (b bench) plain() error {
	heading(fmt.Sprintf("Conversion of %d MiB", b.size>>20),
		"input", "time", "memory", "dd", "editcap", "tcpdump", "pcapmend repair", "writing zeros")
	// This reads nothing, and so shows how much of a time is the system's own for writing.
	zeros := must(fmt.Sprintf("dd if=/dev/zero of=out bs=1M count=%d status=none", b.size>>20))
	for _, c := range []struct {
		name    string
		format  synth.Format
		sizes   synth.Sizes
		tcpdump contender
	}{
		{"small packets", standard, synth.Small, tcpdump},
		{"mixed packets", standard, synth.Mixed, tcpdump},
		{"large packets", standard, synth.Large, tcpdump},
		{"modified pcap, mixed", synth.Variant("modified", synth.Little), synth.Mixed, tcpdump},
		{"pcapng, mixed", synth.Variant("pcapng", synth.Little), synth.Mixed, tcpdump},
	} {
		repair := must("pcapmend repair -q --format pcap --byte-order big --resolution nano in -o out")
		if err := b.input(c.format, c.sizes, b.size, 0); err != nil {
			return err
		}
		if err := row(c.name, b.memory, b.runs, must(toBigNano), dd, editcap, c.tcpdump, repair, zeros); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) tenfold() error {
	heading(fmt.Sprintf("Conversion of %d MiB", 10*b.size>>20), "input", "time", "memory", "dd", "editcap", "tcpdump")
	if err := b.input(standard, synth.Mixed, 10*b.size, 0); err != nil {
		return err
	}
	return row("mixed packets", b.memory, min(b.runs, 3), must(toBigNano), dd, editcap, tcpdump)
}

func (b bench) compressed() error {
	heading(fmt.Sprintf("Compression, %d MiB of mixed packets", b.size>>20),
		"job", "time", "memory", "editcap, piped to the compressor for output")
	for _, codec := range []struct{ name, compressor string }{{"gzip", "pigz"}, {"zstd", "zstd -q"}, {"lz4", "lz4 -q"}} {
		if err := b.input(standard, synth.Mixed, b.size, 0); err != nil {
			return err
		}
		piped := must("sh -c 'editcap -F nsecpcap in - | " + codec.compressor + " >out'")
		if err := row(codec.name+" out", b.memory, b.runs, must(toBigNano+" --compress "+codec.name), piped); err != nil {
			return err
		}
		if err := shell(b.memory, codec.compressor+" <in >compressed && mv compressed in"); err != nil {
			return err
		}
		if err := row(codec.name+" in", b.memory, b.runs, must(toBigNano), editcap); err != nil {
			return err
		}
	}
	return nil
}

func (b bench) damaged() error {
	heading(fmt.Sprintf("Repair of %d MiB", b.size>>20), "input", "time", "memory", "dd", "pcapfix")
	repair := must("pcapmend repair -q in -o out")
	if err := b.input(standard, synth.Mixed, b.size, 1<<20); err != nil {
		return err
	}
	if err := row("damage every MiB", b.memory, min(b.runs, 3), repair, dd, pcapfix); err != nil {
		return err
	}
	if err := b.input(standard, synth.Small, b.size, 1<<10); err != nil {
		return err
	}
	reporting := must(repair.command + " --report out.json")
	if err := row("damage every KiB, with a report", b.memory, min(b.runs, 3), reporting, dd, absent); err != nil {
		return err
	}
	junk := fmt.Sprintf("head -c %d /dev/urandom", b.size)
	if err := cmp.Or(b.input(standard, synth.Mixed, 1<<20, 0), shell(b.memory, junk+" >>in")); err != nil {
		return err
	}
	if err := row("a capture, then random bytes", b.memory, b.runs, repair, dd, absent); err != nil {
		return err
	}
	if err := shell(b.memory, junk+" >in"); err != nil {
		return err
	}
	return row("random bytes, refused", b.memory, b.runs, contender{repair.command, true}, dd, absent)
}

func (b bench) batch() error {
	const fileSize, perDirectory = 8 << 10, 500
	jobs := runtime.GOMAXPROCS(0)
	if err := os.RemoveAll(filepath.Join(b.memory, "in")); err != nil {
		return err
	}
	heading(fmt.Sprintf("Batch of %d KiB captures, %d jobs", fileSize>>10, jobs),
		"archive", "time", "memory", "editcap under xargs")
	ours := must(fmt.Sprintf("pcapmend batch -q --jobs %d --resolution nano tree --out-dir out", jobs))
	theirs := must(fmt.Sprintf(`sh -c 'cd tree && for d in *; do mkdir -p ../out/$d; done && `+
		`find . -type f | xargs -P %d -I {} editcap -F nsecpcap {} ../out/{}'`, jobs))
	for _, c := range []struct {
		name, dir  string
		files      int
		ours, peer contender
	}{
		{"in memory", b.memory, b.files, ours, theirs},
		{"in memory", b.memory, 10 * b.files, ours, absent},
		{"in memory, to gzip", b.memory, b.files, must(ours.command + " --compress gzip"), absent},
		{"on a disk", b.disk, b.files, ours, theirs},
	} {
		source := synth.NewSource(1, synth.Mixed)
		for i := range c.files {
			path := filepath.Join(c.dir, "tree", fmt.Sprint(i/perDirectory), fmt.Sprint(i, ".pcap"))
			if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
				return err
			}
			if err := os.WriteFile(path, standard.Lay(source.Take(fileSize/300)).Bytes, 0o666); err != nil {
				return err
			}
		}
		name := text.Count(c.files, "file") + " " + c.name
		if err := row(name, c.dir, min(b.runs, 3), c.ours, c.peer); err != nil {
			return err
		}
		if err := os.RemoveAll(filepath.Join(c.dir, "tree")); err != nil {
			return err
		}
	}
	return nil
}
