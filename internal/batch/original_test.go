package batch

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var (
	inPlace  = Config{InPlace: true}
	noBackup = Config{InPlace: true, NoBackup: true}
	toOut    = Config{OutDir: "out"}
)

func packed(t *testing.T, data []byte) []byte {
	var out bytes.Buffer
	w, err := compress.NewWriter(&out, compress.LZ4)
	must(t, err)
	_, err = w.Write(data)
	must(t, err, w.Close())
	return out.Bytes()
}

func wantLook(t *testing.T, result *Result, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(looksOf(result), word) {
			t.Errorf("%q is not among the files to look at:\n%s", word, looksOf(result))
		}
	}
}

// before returns a System that calls a function before the first operation with some name on a path with some ending.
func before(name, ending string, call func()) *faultfs.System {
	return &faultfs.System{Decide: func(op faultfs.Operation) faultfs.Fault {
		if call != nil && isOperation(op, name, ending) {
			call()
			call = nil
		}
		return faultfs.None
	}}
}

func isOperation(op faultfs.Operation, name, ending string) bool {
	return op.Name == name && strings.HasSuffix(filepath.ToSlash(op.Path), ending)
}

// backsUp names the operation that gives an original its backup's name.
var backsUp = map[bool]string{false: "link", true: "rename"}[isWindows]

func TestAnOriginalThatHoldsMoreIsKept(t *testing.T) {
	zoned := standard(1)
	zoned[11] = 60
	a := newArchive(t, files{
		"plain.pcap":    nokia(1),
		"zone.pcap":     zoned,
		"damaged.pcap":  damaged(),
		"fields.pcap":   synth.Variant("modified", synth.Big).Lay(synth.Traffic(1, 5)).Bytes,
		"note.pcap.lz4": slices.Concat(packed(t, nokia(1)), []byte("\x50\x2a\x4d\x18\x02\x00\x00\x00hi")),
	})
	result := a.run(noBackup)
	a.want("in", files{
		"plain.pcap": standard(1),
		"zone.pcap":  standard(1), "zone.pcap.orig": zoned,
		"damaged.pcap": nil, "damaged.pcap.orig": damaged(),
		"fields.pcap": nil, "fields.pcap.orig": nil,
		"note.pcap.lz4": nil, "note.pcap.lz4.orig": nil,
	})
	wantLook(t, result, "(header-zone)", "(variant-fields-dropped)", "(compression-skipped)")
}

func TestAnOriginalIsKeptWhereNamesCannotBeSynced(t *testing.T) {
	a := newArchive(t, files{"a.pcap": nokia(1)})
	config := noBackup
	config.System = &faultfs.System{Kind: faultfs.Kind{NoDirSyncs: true}}
	wantLook(t, a.run(config), "the original is kept, since this file system cannot sync")
	a.want("in", files{"a.pcap": standard(1), "a.pcap.orig": nokia(1)})
}

// The output is spoiled after it was written, as by a bad disk or a fault of the encoder.
func TestAnOriginalStaysUnlessItsOutputReadsBack(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"a time differs":      func(data []byte) []byte { data[31] ^= 1; return data },
		"it is cut":           func(data []byte) []byte { return data[:len(data)-1] },
		"it has no packets":   func(data []byte) []byte { return data[:24] },
		"it holds just zeros": func(data []byte) []byte { return make([]byte, len(data)) },
	} {
		a := newArchive(t, files{"a.pcap": nokia(1)})
		config := noBackup
		config.System = before("sync", ".pcapmend-tmp", func() {
			staged, err := filepath.Glob(a.path("in/.*.pcapmend-tmp"))
			must(t, err)
			must(t, os.WriteFile(staged[0], spoil(mustRead(t, staged[0])), 0o600))
		})
		result, err := a.start(config)
		must(t, err)
		t.Log(name)
		wantLook(t, result, "a.pcap: failed: the new file")
		a.want("in", files{"a.pcap": nokia(1)})
	}
}

func TestMergingInterfacesKeepsTheOriginal(t *testing.T) {
	block := func(kind uint32, words ...uint32) []byte {
		size := uint32(12 + 4*len(words))
		data, err := binary.Append(nil, binary.LittleEndian, slices.Concat([]uint32{kind, size}, words, []uint32{size}))
		must(t, err)
		return data
	}
	const section, description, packet, user0 = 0x0a0d0d0a, 1, 6, 147
	tap := slices.Concat(
		block(section, 0x1a2b3c4d, 1, math.MaxUint32, math.MaxUint32),
		block(description, user0, 65535), block(description, user0, 65535),
		block(packet, 0, 372_529, 1, 4, 4, 0xaaaaaaaa), block(packet, 1, 372_529, 2, 4, 4, 0xbbbbbbbb),
	)
	a := newArchive(t, files{"tap.pcapng": tap})
	config := noBackup
	config.Options = writing(convert.Target{Format: convert.Pcap})
	wantLook(t, a.run(config), "the original is kept, since something was dropped or guessed (interfaces-merged)")
	a.want("in", files{"tap.pcap": nil, "tap.pcapng.orig": tap})
}

func TestReadOnlyFilesAreReplacedAndStayReadOnly(t *testing.T) {
	for _, config := range []Config{inPlace, toOut} {
		a := newArchive(t, files{"a.pcap": nokia(1)})
		must(t, os.Chmod(a.path("in/a.pcap"), 0o440))
		a.run(config)
		config.Options = writing(convert.Target{ByteOrder: variants.LittleEndian})
		a.run(config)
		for name, state := range a.tree(".") {
			if state.sum == sum(standard(1)) && !strings.Contains(name, ".orig") || state.mode.IsRegular() && state.mode&0o222 != 0 {
				t.Errorf("%s was not replaced, or has mode %v", name, state.mode)
			}
		}
	}
}

func TestAWriterAtAnyMomentKeepsItsFile(t *testing.T) {
	for _, name := range []string{"a.pcap", "a.snoop"} {
		original := map[string][]byte{"a.pcap": nokia(1), "a.snoop": snoop(1)}[name]
		for _, moment := range [][2]string{{"create", ".intent"}, {"sync", ".intent"}, {backsUp, ".orig"}} {
			for _, closes := range []bool{false, true} {
				a := newArchive(t, files{name: original})
				want := original
				config := noBackup
				config.System = before(moment[0], moment[1], func() {
					writer, err := os.OpenFile(a.path("in/"+name), os.O_WRONLY|os.O_APPEND, 0)
					must(t, err)
					t.Cleanup(func() { writer.Close() })
					if closes {
						_, err := writer.WriteString("more")
						must(t, err, writer.Close())
						want = slices.Concat(original, []byte("more"))
					}
				})
				wantLook(t, a.run(config), "so it was left alone")
				a.want("in", files{name: want})
			}
		}
	}
}

func TestAFileThatGrowsWhileItIsReadIsLeftAlone(t *testing.T) {
	data := nokia(1)
	a := newArchive(t, files{"a.pcap": data})
	config := inPlace
	config.Options.Read.OnSpan = func(repair.Span) error {
		data = append(data, 0)
		return os.WriteFile(a.path("in/a.pcap"), data, 0o666)
	}
	wantLook(t, a.run(config), "being written to")
	a.want("in", files{"a.pcap": data})
}

func TestAFileThatChangesAfterAKillIsNotLost(t *testing.T) {
	stopAt := func(name, ending string) *faultfs.System {
		return &faultfs.System{Decide: func(op faultfs.Operation) faultfs.Fault {
			if isOperation(op, name, ending) {
				return faultfs.Stop
			}
			return faultfs.None
		}}
	}
	killed := func(system *faultfs.System) *archive {
		a := newArchive(t, files{"a.pcap": nokia(1)})
		config := noBackup
		config.System = system
		_, _ = a.start(config) // it is stopped
		return a
	}

	a := killed(stopAt(backsUp, ".orig"))
	a.put("in/a.pcap", nokia(2))
	a.run(noBackup)
	a.want("in", files{"a.pcap": standard(2)})

	a = killed(stopAt("remove", ".orig"))
	a.put("in/a.pcap", standard(2))
	wantLook(t, a.run(noBackup), "its output has changed")
	a.want("in", files{"a.pcap": standard(2), "a.pcap.orig": nokia(1)})
}

func TestASecondRunAtEveryOperation(t *testing.T) {
	for _, kind := range faultfs.Kinds {
		for _, name := range []string{"a.pcap", "a.snoop"} {
			original := map[string][]byte{"a.pcap": damaged(), "a.snoop": snoop(1)}[name]
			a := newArchive(t, nil)
			for number, reached := 0, true; reached; number++ {
				reached = false
				a.reset(files{"d/" + name: original})
				interlope := func(op faultfs.Operation) faultfs.Fault {
					if op.Number == number {
						reached = true
						a.run(Config{Paths: []string{"in/d"}, InPlace: true, System: &faultfs.System{Kind: kind}})
					}
					return faultfs.None
				}
				a.run(Config{InPlace: true, System: &faultfs.System{Kind: kind, Decide: interlope}})
				a.want("in/d", files{"a.pcap": nil, name + ".orig": original})
				if !reached {
					continue
				}
				if rows := a.rows("in", "in/d"); len(rows) != 1 || rows[0].Input.SHA256 != sum(original) {
					t.Fatalf("%s, operation %d: the journals say %+v", kind.Name, number, rows)
				}
			}
		}
	}
}

func TestWithoutLocksALivingProcessKeepsItsFile(t *testing.T) {
	a := newArchive(t, files{"a.pcap": nokia(1)})
	config := inPlace
	config.System = &faultfs.System{Kind: faultfs.Kind{NoLocks: true}}
	host, _ := os.Hostname()
	holdBy := func(process int) {
		line := holder{host: host, process: process}.String()
		must(t, os.WriteFile(lockPathFor(a.path("in/a.pcap")), []byte(line), 0o600))
	}
	other := exec.Command(os.Args[0])
	other.Env = append(os.Environ(), idleVariable+"=1")
	input, err := other.StdinPipe()
	must(t, err, other.Start())
	holdBy(other.Process.Pid)
	wantLook(t, a.run(config), "another run has it")
	must(t, input.Close(), other.Wait())
	const noProcess = 1<<22 + 4 // above the highest that Linux gives. Windows keeps an ended one for a while.
	holdBy(noProcess)
	a.run(config)
	a.want("in", files{"a.pcap": standard(1), "a.pcap.orig": nokia(1)})
}

func TestNamesThatOthersTakeMeanwhileAreLeftToThem(t *testing.T) {
	a := newArchive(t, files{"a.snoop": snoop(1)})
	config := inPlace
	config.System = before(backsUp, ".orig", func() { a.put("in/a.snoop.orig", snoop(1)) })
	a.run(config)
	a.want("in", files{"a.pcap": standard(1), "a.snoop.orig": snoop(1), "a.snoop.orig.2": snoop(1)})

	a.reset(files{"a.snoop": snoop(1)})
	config.System = before("rename", "/a.pcap", func() { a.put("in/a.pcap", standard(1)) })
	if result, _ := a.start(config); result.Summary.Outcomes[journal.Failed].Files != 1 {
		t.Error("a name that was taken fails nothing")
	}
	a.want("in", files{"a.pcap": standard(1), "a.snoop": snoop(1)})
}

func TestPartedHardLinksAreListed(t *testing.T) {
	a := newArchive(t, files{"b.pcap": nokia(1)})
	must(t, os.Link(a.path("in/b.pcap"), a.path("twin")))
	wantLook(t, a.run(inPlace), "b.pcap: converted: the new file is parted from 1 hard link")
}

func TestSymbolicLinksThatNowDangleAreListed(t *testing.T) {
	a := newArchive(t, files{"a.snoop": snoop(1), "b.pcap": nokia(1)})
	symlink(t, "a.snoop", a.path("in/latest"))
	symlink(t, "b.pcap", a.path("in/whole"))
	result := a.run(inPlace)
	wantLook(t, result, "a.snoop: converted: symbolic links to its old name now dangle: latest\n")
	if strings.Contains(looksOf(result), "whole") {
		t.Error("a link that still holds is listed")
	}

	a.reset(files{"a.snoop": snoop(1)})
	symlink(t, "a.snoop", a.path("in/latest"))
	wantLook(t, a.run(Config{Paths: []string{"in/a.snoop"}, InPlace: true}), "dangle: latest")
}

func TestAVariantThatOverrulesDetectionKeepsTheOriginal(t *testing.T) {
	a := newArchive(t, files{"a.pcap": standard(1)})
	config := Config{InPlace: true, NoBackup: true}
	config.Options.Read.Hints.Variant = "aix" // which takes the microseconds for nanoseconds
	wantLook(t, a.run(config), "without --variant")
	a.want("in", files{"a.pcap": nil, "a.pcap.orig": standard(1)})

	a.reset(files{"a.pcap": nokia(1)})
	config.Options.Read.Hints.Variant = "nokia"
	a.run(config)
	a.want("in", files{"a.pcap": standard(1)})
}
