package resume_test

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

// twin returns a capture that differs from another in one time alone.
func twin(data []byte) []byte {
	data = slices.Clone(data)
	data[31] ^= 1
	return data
}

// eachIdentity runs a test with the stamps that a journal can hold. The test calls forget after its first run.
func eachIdentity(t *testing.T, test func(t *testing.T, forget func(a *Site, dir string))) {
	for name, rewrites := range map[string]map[string]string{
		"known":                       nil,
		"as the first release had it": {`,"(inode|born)":"\d+"`: ""},
		"as both had it on Windows":   {`,"(inode|born)":"\d+"`: "", `"changed":"\d+"`: `"changed":"0"`},
		"other after each mount":      {`"inode":"\d+"`: `"inode":"7"`},
	} {
		t.Run(name, func(t *testing.T) {
			test(t, func(a *Site, dir string) {
				path := a.Path(dir + "/" + journal.Stem + journal.Extension)
				lines := MustRead(t, path)
				for pattern, replacement := range rewrites {
					lines = regexp.MustCompile(pattern).ReplaceAll(lines, []byte(replacement))
				}
				Must(t, os.WriteFile(path, lines, 0o666))
			})
		})
	}
}

func TestAFinishedRunResumesWhateverIsKnownOfItsFiles(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*Site, string)) {
		for dir, config := range map[string]batch.Config{"out": ToOut, "in": InPlace} {
			a := NewSite(t, Files{"a.pcap": Nokia(1), "a.snoop": Snoop(2), "b.pcap": Standard(3)})
			a.Run(config)
			want := a.Report(config)
			forget(a, dir)
			for range 2 {
				if got := a.Run(config).Resumed; got != 3 || a.Report(config) != want {
					t.Errorf("%d resumed in %s:\n%s", got, dir, a.Report(config))
				}
			}
		}
	})
}

// Each new file here has the size and the time of the one whose name it takes.
func TestAFileThatOnlyLooksLikeAnOutputIsNotReplaced(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*Site, string)) {
		a := NewSite(t, Files{"a.pcap": Nokia(1)})
		a.Run(ToOut)
		forget(a, "out")
		a.Put("mine", twin(Standard(1)))
		a.Rename("mine", "out/a.pcap")
		result, _ := a.Start(ToOut)
		WantLook(t, result, "--force replaces it")
		a.Want("out", Files{"a.pcap": twin(Standard(1))})
	})
}

func TestANewCaptureAtAnOldPathInheritsNothing(t *testing.T) {
	eachIdentity(t, func(t *testing.T, forget func(*Site, string)) {
		a := NewSite(t, Files{"a.pcap": Nokia(1), "x.tar": TarOf(t, Member("a.pcap", Nokia(2)))})
		a.Run(WithArchives)
		forget(a, "out")
		for name, data := range (Files{"a.pcap": twin(Nokia(1)), "x.tar": TarOf(t, Member("a.pcap", twin(Nokia(2))))}) {
			a.Put("new", data)
			a.Rename("new", "in/"+name)
		}
		a.Run(WithArchives)
		a.Want("out", Files{
			"a.pcap": Standard(1), "a~2.pcap": twin(Standard(1)),
			"x.tar/a.pcap": Standard(2), "x.tar/a~2.pcap": twin(Standard(2)),
		})
	})
}
