package batch

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"example.com/pcapmend/internal/batch/journal"
)

// twin returns a capture that differs from another in one time alone.
func twin(data []byte) []byte {
	data = slices.Clone(data)
	data[31] ^= 1
	return data
}

// eachIdentity runs a test with the stamps that a journal can hold. The test calls forget after its first run.
func eachIdentity(t *testing.T, test func(t *testing.T, forget func(a *archive, dir string))) {
	for name, rewrites := range map[string]map[string]string{
		"known":                       nil,
		"as the first release had it": {`,"(inode|born)":"\d+"`: ""},
		"as both had it on Windows":   {`,"(inode|born)":"\d+"`: "", `"changed":"\d+"`: `"changed":"0"`},
		"other after each mount":      {`"inode":"\d+"`: `"inode":"7"`},
	} {
		t.Run(name, func(t *testing.T) {
			test(t, func(a *archive, dir string) {
				path := a.path(dir + "/" + journal.Stem + journal.Extension)
				lines := mustRead(t, path)
				for pattern, replacement := range rewrites {
					lines = regexp.MustCompile(pattern).ReplaceAll(lines, []byte(replacement))
				}
				must(t, os.WriteFile(path, lines, 0o666))
			})
		})
	}
}

func TestAFinishedRunResumesWhateverIsKnownOfItsFiles(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*archive, string)) {
		for dir, config := range map[string]Config{"out": toOut, "in": inPlace} {
			a := newArchive(t, files{"a.pcap": nokia(1), "a.snoop": snoop(2), "b.pcap": standard(3)})
			a.run(config)
			want := a.report(config)
			forget(a, dir)
			for range 2 {
				if got := a.run(config).Resumed; got != 3 || a.report(config) != want {
					t.Errorf("%d resumed in %s:\n%s", got, dir, a.report(config))
				}
			}
		}
	})
}

// Each new file here has the size and the time of the one whose name it takes.
func TestAFileThatOnlyLooksLikeAnOutputIsNotReplaced(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*archive, string)) {
		a := newArchive(t, files{"a.pcap": nokia(1)})
		a.run(toOut)
		forget(a, "out")
		a.put("mine", twin(standard(1)))
		a.rename("mine", "out/a.pcap")
		result, _ := a.start(toOut)
		wantLook(t, result, "--force replaces it")
		a.want("out", files{"a.pcap": twin(standard(1))})
	})
}

func TestANewCaptureAtAnOldPathInheritsNothing(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*archive, string)) {
		a := newArchive(t, files{"a.pcap": nokia(1), "x.tar": tarOf(t, stored{"a.pcap", nokia(2)})})
		a.run(withArchives)
		forget(a, "out")
		for name, data := range (files{"a.pcap": twin(nokia(1)), "x.tar": tarOf(t, stored{"a.pcap", twin(nokia(2))})}) {
			a.put("new", data)
			a.rename("new", "in/"+name)
		}
		a.run(withArchives)
		a.want("out", files{
			"a.pcap": standard(1), "a~2.pcap": twin(standard(1)),
			"x.tar/a.pcap": standard(2), "x.tar/a~2.pcap": twin(standard(2)),
		})
	})
}
