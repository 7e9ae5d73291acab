package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/testkit/synth"
)

// A fileSystem is made and mounted by commands that take the device.
type fileSystem struct {
	name, format, mount string
	mebibytes           int
}

var fileSystems = []fileSystem{
	{"ext4", "mkfs.ext4 -q -b 4096", "mount", 32},
	{"ext2", "mkfs.ext2 -q -b 1024", "mount", 32},
	{"xfs", "mkfs.xfs -q", "mount", 300},
	{"btrfs", "mkfs.btrfs -q", "mount", 128},
	{"exFAT", "mkfs.exfat", "mount.exfat-fuse", 32},
	{"NTFS", "mkfs.ntfs -Q", "ntfs-3g", 32},
}

// disks prints what comes back of deleted captures that grew side by side. It needs root, to mount its images.
func (b bench) disks() error {
	const photoRec = "photorec /d out/found /cmd disk " +
		"partition_none,fileopt,everything,disable,pcap,enable,wholespace,search"
	tools := []string{"pcapmend carve -q disk --out-dir out", photoRec}
	heading("Packets back / wrong packets / files that mix captures / files back byte for byte, from deleted files",
		"file system", "pcapmend", "PhotoRec")
	for _, fs := range fileSystems {
		scores := make([]recovery, len(tools))
		var err error
		for seed := 0; seed < min(b.captures, len(syncSizes)*2) && err == nil; seed++ {
			files := sensorFiles(uint64(seed), seed%2 == 0)
			err = fs.growAndDelete(b.disk, files, syncSizes[seed/2])
			for i := 0; i < len(tools) && err == nil; i++ {
				err = scores[i].measure(b.disk, tools[i], files)
			}
		}
		if errors.Is(err, errCannotMount) {
			fmt.Printf("| %s | %v | |\n", fs.name, errCannotMount)
			continue
		}
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %v | %v |\n", fs.name, scores[0], scores[1])
	}
	return nil
}

// syncSizes are how much a file grows between two calls of fsync, on average.
var syncSizes = []int{4 << 10, 16 << 10, 64 << 10}

type sensorFile struct {
	synth.File
	link uint32
}

// sensorFiles returns six captures: pcap and pcapng, of three link types, half of them with no checksum to go by.
// They are of the same seconds, or else of different years.
func sensorFiles(seed uint64, sameClock bool) []sensorFile {
	const packets, snapLen, rawIP, privateLink, year = 2000, 96, 101, 147, 365 * 24 * time.Hour
	pcapng := synth.Variant("pcapng", synth.Little)
	var files []sensorFile
	for i, format := range []synth.Format{
		standard, standard, standard.WithLink(privateLink), pcapng, pcapng, pcapng.WithLink(rawIP),
	} {
		traffic := onNetwork(uint16(i), synth.Traffic(seed*10+uint64(i), packets))
		if !sameClock {
			traffic = synth.Later(traffic, -int64(i)*int64(year))
		}
		switch {
		case format.Link == privateLink:
			traffic = synth.Relink(traffic, "private link header")
		case format.Link == rawIP:
			traffic = synth.Relink(traffic, "")
		case i%3 == 1:
			traffic = synth.Slice(traffic, snapLen)
		}
		files = append(files, sensorFile{File: format.Lay(traffic), link: format.Link})
	}
	return files
}

// onNetwork gives frames other addresses. What it adds to one IP address it takes from the other, so the checksums hold.
func onNetwork(network uint16, packets []synth.Packet) []synth.Packet {
	const addressesSize, sourceAt, destinationAt = 12, 26, 30
	be, shift := binary.BigEndian, network*0x0101
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Clone(p.Data)
		for at := range addressesSize {
			p.Data[at] += byte(network)
		}
		be.PutUint16(p.Data[sourceAt:], be.Uint16(p.Data[sourceAt:])+shift)
		be.PutUint16(p.Data[destinationAt:], be.Uint16(p.Data[destinationAt:])-shift)
		return p
	})
}

var errCannotMount = errors.New("cannot be mounted")

// growAndDelete makes the image "disk" in a directory, on which some files have grown side by side and been deleted.
func (fs fileSystem) growAndDelete(dir string, files []sensorFile, syncSize int) (err error) {
	sh := func(format string, args ...any) (string, error) {
		command := exec.Command("sh", "-ec", fmt.Sprintf(format, args...))
		command.Dir = dir
		out, err := command.Output()
		return strings.TrimSpace(string(out)), err
	}
	undo := func(command string) {
		_, failure := sh("%s", command)
		err = errors.Join(err, failure)
	}
	device, err := sh("rm -f disk; mkdir -p mnt; truncate -s %dM disk; losetup -f --show disk", fs.mebibytes)
	if err != nil {
		return errCannotMount
	}
	defer undo("losetup -d " + device)
	if _, err := sh("%s %s; %s %[2]s mnt", fs.format, device, fs.mount); err != nil {
		return errCannotMount
	}
	defer undo("rm -f mnt/*.cap; umount mnt")
	return grow(filepath.Join(dir, "mnt"), files, syncSize)
}

// grow appends some packets to each file in turn, and syncs it, as a sensor with several interfaces does.
func grow(dir string, files []sensorFile, syncSize int) error {
	const meanRecord = 300
	step := syncSize / meanRecord
	for from := 0; from < len(files[0].Packets); from += step {
		for i, f := range files {
			out, err := os.OpenFile(filepath.Join(dir, fmt.Sprint(i, ".cap")), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
			if err != nil {
				return err
			}
			start := f.Starts[from]
			if from == 0 {
				start = 0
			}
			_, err = out.Write(f.Bytes[start:f.Starts[min(from+step, len(f.Packets))]])
			if err := errors.Join(err, out.Sync(), out.Close()); err != nil {
				return err
			}
		}
	}
	return nil
}

// A recovery adds up what a tool has found. A packet is right if its time, length, bytes and link type all are.
type recovery struct {
	wanted, back, wrong int
	files, mixed, exact int
}

func (r recovery) String() string {
	percent := 100 * float64(r.back) / float64(r.wanted)
	return fmt.Sprintf("%.2f%% / %d / %d / %d of %d", percent, r.wrong, r.mixed, r.exact, r.files)
}

func (r *recovery) measure(dir, tool string, files []sensorFile) error {
	type packet struct {
		time         int64
		length, link uint32
		data         string
	}
	owners := map[packet]int{}
	for i, f := range files {
		for _, p := range f.Packets {
			owners[packet{p.Time, p.Length, f.link, string(p.Data)}] = i
		}
	}
	_ = shell(dir, "rm -rf out; mkdir out; "+tool) // what a tool writes before it fails counts
	found, _ := filepath.Glob(filepath.Join(dir, "out", "*.pcap*"))
	inFolders, _ := filepath.Glob(filepath.Join(dir, "out", "*", "*.pcap*"))
	back, exact := map[packet]bool{}, map[int]bool{}
	for _, path := range append(found, inFolders...) {
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		capture := readCapture(path, content)
		sources := map[int]bool{}
		for _, p := range capture.Packets {
			key := packet{p.Time, p.Length, capture.Link, string(p.Data)}
			owner, isRight := owners[key]
			if !isRight {
				r.wrong++
				continue
			}
			back[key] = true
			sources[owner] = true
		}
		if len(sources) > 1 {
			r.mixed++
		}
		if i := slices.IndexFunc(files, func(f sensorFile) bool { return bytes.Equal(f.Bytes, content) }); i >= 0 {
			exact[i] = true
		}
	}
	r.wanted += len(owners)
	r.back += len(back)
	r.files += len(files)
	r.exact += len(exact)
	return nil
}

// readCapture returns the packets before a file's first flaw. Editcap reads pcapng.
func readCapture(path string, content []byte) synth.Capture {
	if strings.HasSuffix(path, ".pcapng") {
		content, _ = exec.Command("editcap", "-F", "nsecpcap", path, "-").Output()
	}
	capture, _ := synth.Read(content)
	return capture
}
