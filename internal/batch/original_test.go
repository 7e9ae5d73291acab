//go:build linux

package batch

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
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
		if call != nil && op.Name == name && strings.HasSuffix(op.Path, ending) {
			call()
			call = nil
		}
		return faultfs.None
	}}
}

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

func TestAWriterAtAnyMomentKeepsItsFile(t *testing.T) {
	for _, name := range []string{"a.pcap", "a.snoop"} {
		original := map[string][]byte{"a.pcap": nokia(1), "a.snoop": snoop(1)}[name]
		for _, moment := range [][2]string{{"create", ".intent"}, {"sync", ".intent"}, {"link", ".orig"}} {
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
				wantLook(t, a.run(config), "being written to")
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
			if op.Name == name && strings.HasSuffix(op.Path, ending) {
				return faultfs.Stop
			}
			return faultfs.None
		}}
	}
	killed := func(system *faultfs.System) *archive {
		a := newArchive(t, files{"a.pcap": nokia(1)})
		config := noBackup
		config.System = system
		a.start(config)
		return a
	}

	a := killed(stopAt("link", ".orig"))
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
	holdBy(os.Getppid())
	wantLook(t, a.run(config), "another run has it")
	const noProcess = 1<<22 + 1 // above the highest that Linux gives
	holdBy(noProcess)
	a.run(config)
	a.want("in", files{"a.pcap": standard(1), "a.pcap.orig": nokia(1)})
}

func TestNamesThatOthersTakeMeanwhileAreLeftToThem(t *testing.T) {
	a := newArchive(t, files{"a.snoop": snoop(1)})
	config := inPlace
	config.System = before("link", ".orig", func() { a.put("in/a.snoop.orig", snoop(1)) })
	a.run(config)
	a.want("in", files{"a.pcap": standard(1), "a.snoop.orig": snoop(1), "a.snoop.orig.2": snoop(1)})

	a.reset(files{"a.snoop": snoop(1)})
	config.System = before("rename", "/a.pcap", func() { a.put("in/a.pcap", standard(1)) })
	if result, _ := a.start(config); result.Summary.Outcomes[journal.Failed].Files != 1 {
		t.Error("a name that was taken fails nothing")
	}
	a.want("in", files{"a.pcap": standard(1), "a.snoop": snoop(1)})
}

func TestBrokenLinksAreListed(t *testing.T) {
	a := newArchive(t, files{"a.snoop": snoop(1), "b.pcap": nokia(1)})
	must(t,
		os.Symlink("a.snoop", a.path("in/latest")),
		os.Symlink("b.pcap", a.path("in/whole")),
		os.Link(a.path("in/b.pcap"), a.path("twin")),
	)
	result := a.run(inPlace)
	wantLook(t, result, "a.snoop: converted: symbolic links to its old name now dangle: latest\n",
		"b.pcap: converted: the new file is parted from 1 hard link")
	if strings.Contains(looksOf(result), "whole") {
		t.Error("a link that still holds is listed")
	}

	a.reset(files{"a.snoop": snoop(1)})
	must(t, os.Symlink("a.snoop", a.path("in/latest")))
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
