package resume_test

import (
	"os"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/paths"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

func TestMain(m *testing.M) { Main(m) }

func TestALaterRunKeepsTheRecordOfALoss(t *testing.T) {
	a := NewSite(t, Files{"d/a.pcap": Damaged()})
	a.Run(InPlace)
	recompressing := NoBackup
	recompressing.Options = Writing(convert.Target{Compression: compress.LZ4})
	dir := "d"
	for _, step := range []struct {
		name   string
		change func()
		config batch.Config
	}{
		{"chmod", func() { Must(t, os.Chmod(a.Path("in/d/a.pcap"), 0o600)) }, InPlace},
		{"a move", a.Move, InPlace},
		{"other flags", func() {}, recompressing},
		{"a renamed directory", func() {
			a.Rename("in/d", "in/e")
			dir = "e"
		}, recompressing},
		{"a copy", func() {
			a.Rename("in", "old")
			a.CopyTo("old", "in")
		}, recompressing},
		{"an edit", func() {
			NeedCreationTimes(t)
			a.Put("in/e/a.pcap.lz4", Compressed(t, Standard(2)))
		}, recompressing},
	} {
		step.change()
		WantLook(t, a.Run(step.config), "a.pcap: salvaged: bytes-skipped")
		rows := a.Rows("in")
		if len(rows) != 1 || rows[0].Outcome != journal.Salvaged || rows[0].Input.SHA256 != Sum(Damaged()) ||
			string(rows[0].Backup) != a.Path("in/"+dir+"/a.pcap.orig") || !paths.Exists(string(rows[0].Outputs[0].Path)) {
			t.Fatalf("after %s:\n%s%+v", step.name, a.Report(InPlace), rows[0])
		}
	}
}

func TestAMovedArchiveCountsEachFileOnce(t *testing.T) {
	for name, c := range map[string]struct {
		move    func(a *Site)
		config  batch.Config
		resumed int64
	}{
		"all":         {(*Site).Move, ToOut, 3},
		"the inputs":  {func(a *Site) { a.Rename("in", "moved") }, batch.Config{Paths: []string{"moved"}, OutDir: "out"}, 3},
		"the outputs": {func(a *Site) { a.Rename("out", "moved") }, batch.Config{OutDir: "moved"}, 3},
		"a copy of all": {func(a *Site) {
			a.CopyTo("in", "copy/in")
			a.CopyTo("out", "copy/out")
		}, batch.Config{Paths: []string{"copy/in"}, OutDir: "copy/out"}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			a := NewSite(t, Files{"a.pcap": Nokia(1), "a.snoop": Snoop(2), "notes": []byte("text")})
			a.Run(ToOut)
			c.move(a)
			if result := a.Run(c.config); result.Resumed != c.resumed {
				t.Errorf("%d files were resumed", result.Resumed)
			}
			a.Want(c.config.OutDir, Files{"a.pcap": Standard(1), "a~2.pcap": Standard(2)})
			rows := a.Rows(c.config.OutDir)
			if len(rows) != 3 || string(rows[0].Outputs[0].Path) != a.Path(c.config.OutDir+"/a.pcap") ||
				!paths.Exists(string(rows[0].Input.Path)) || a.Run(c.config).Resumed != 3 {
				t.Error(a.Report(c.config))
			}
		})
	}
}

func TestAListedFileThatWasRenamedInPlaceIsFinished(t *testing.T) {
	a := NewSite(t, Files{"a.snoop": Snoop(1)})
	config := batch.Config{Listed: []string{a.Path("in/a.snoop")}, InPlace: true, Journal: "j.jsonl"}
	a.Run(config)
	if a.Run(config).Resumed != 1 {
		t.Error("it is not counted")
	}
	if _, err := a.Start(batch.Config{Paths: []string{"in/never"}, InPlace: true, Journal: "j.jsonl"}); err == nil {
		t.Error("a path that never was is accepted")
	}
}
