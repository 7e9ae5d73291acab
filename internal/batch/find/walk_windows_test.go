package find_test

import (
	"path/filepath"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

func TestGlobsTakeBackslashesAndAnyCase(t *testing.T) {
	a := NewSite(t, Files{"Secret/x.pcap": Nokia(1), "d/e/Y.PCAP": Nokia(2), "z.pcap": Nokia(3)})
	a.Run(batch.Config{OutDir: "out", Exclude: []string{`.\secret\*.pcap`}})
	a.Want("out", Files{"d/e/Y.PCAP": Standard(2), "z.pcap": Standard(3)})
	a.Run(batch.Config{OutDir: "less", Include: []string{`d\**\*.pcap`, `*\x.pcap`}, Exclude: []string{`secret\`}})
	a.Want("less", Files{"d/e/Y.PCAP": Standard(2)})
}

func TestEverySpellingOfAPathIsOneFile(t *testing.T) {
	a := NewSite(t, Files{"Trace.pcap": Nokia(1)})
	t.Chdir(a.Root)
	fromRoot := strings.TrimPrefix(a.Path("in"), filepath.VolumeName(a.Root))
	config := batch.Config{Paths: []string{"IN", fromRoot, "in/TRACE.PCAP"}, OutDir: `In\out`}
	for range 2 {
		_, err := batch.Run(t.Context(), config)
		Must(t, err)
		a.Want("in/out", Files{"Trace.pcap": Standard(1)})
	}
	if rows := a.Rows("in/out"); len(rows) != 1 {
		t.Errorf("the journal counts %d files", len(rows))
	}
}
