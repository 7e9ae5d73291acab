package find_test

import (
	"archive/tar"
	"bytes"
	"os"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

func TestMain(m *testing.M) { Main(m) }

func TestLinksToWhatTheRunDoesNotReachAreListed(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Standard(1)})
	a.Put("elsewhere/a.pcap", Nokia(1))
	for name, target := range map[string]string{"out": "../elsewhere", "latest.pcap": "a.pcap", "gone.pcap": "nothing"} {
		Symlink(t, target, a.Path("in/"+name))
	}
	for _, config := range []batch.Config{{DryRun: true}, ToOut, ToOut, InPlace, InPlace} {
		result := a.Run(config)
		WantLook(t, result, "out: skipped", "gone.pcap: skipped: a symbolic link that leads nowhere")
		if len(result.Summary.Looks) != 2 {
			t.Errorf("too much is listed:\n%s", LooksOf(result))
		}
	}
}

func TestNothingThatAGlobSelectsIsPassedOver(t *testing.T) {
	var linked bytes.Buffer
	w := tar.NewWriter(&linked)
	for _, m := range []Stored{{Name: "first", Data: Standard(1)}, {Name: "notes", Data: []byte("text\n")}} {
		Must(t, w.WriteHeader(&tar.Header{Name: m.Name, Size: int64(len(m.Data))}))
		_, err := w.Write(m.Data)
		Must(t, err, w.WriteHeader(&tar.Header{Name: m.Name + ".link", Typeflag: tar.TypeLink, Linkname: m.Name}))
	}
	Must(t, w.Close())
	a := NewSite(t, Files{"x.tar": linked.Bytes(), "day/a.pcap": Nokia(1), "day/text.dat": []byte("text\n")})
	for _, c := range []struct{ glob, want string }{
		{"**", "x.tar/first.link"}, {"day/**", ""}, {"*.dat", "day/text.dat"}, {"day", "day"},
		{"first.link", "x.tar/first.link"}, {"notes.link", "x.tar/notes.link"},
	} {
		for range 2 {
			looks := a.Run(batch.Config{OutDir: "out", Archives: true, Include: []string{c.glob}}).Summary.Looks
			if len(looks) > 1 || (len(looks) == 0) != (c.want == "") || len(looks) == 1 && string(looks[0].Path) != c.want {
				t.Errorf("%s lists %v, want %q", c.glob, looks, c.want)
			}
		}
	}
}

func TestAGlobThatMatchesOnlyADirectoryIsListed(t *testing.T) {
	tarFile := TarOf(t, Member("week/b.pcap", Nokia(2)))
	a := NewSite(t, Files{"day/hour/a.pcap": Nokia(1), "day/empty/x.txt": nil, "old/x.tar": tarFile})
	for glob, want := range map[string]string{
		"day/*": "day/hour", "week": "old/x.tar", "old": "old/x.tar", "day/**": "", "**/week/*": "", "*.none": "",
	} {
		config := batch.Config{DryRun: true, Archives: true, Include: []string{glob}, Exclude: []string{"*.txt"}}
		var listed []string
		for _, look := range a.Run(config).Summary.Looks {
			listed = append(listed, string(look.Path))
		}
		if strings.Join(listed, " ") != want {
			t.Errorf("%s lists %q, want %q", glob, listed, want)
		}
	}
}

func TestBackupsAreNoNewCaptures(t *testing.T) {
	a := NewSite(t, Files{"d/a.snoop": Snoop(1)})
	a.Run(InPlace)
	for _, path := range []string{"in", "in/d"} {
		Must(t, os.RemoveAll(a.Path("out")))
		result := a.Run(batch.Config{Paths: []string{path}, OutDir: "out"})
		if len(result.Summary.Looks) > 0 || result.Summary.Outcomes[journal.Skipped].Files != 1 {
			t.Errorf("%s: %+v", path, result.Summary)
		}
	}
	a.Want("out", Files{"a.pcap": Standard(1)})
	a.Run(batch.Config{Paths: []string{"in/d/a.snoop.orig"}, OutDir: "named"})
	a.Want("named", Files{"a.snoop.orig.pcap": Standard(1)})
}
