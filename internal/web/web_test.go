package web

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

// repairOf returns the updates about a file, but for those of progress.
func repairOf(t *testing.T, request Request, content []byte) (updates []Update) {
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	if err := os.WriteFile(request.Name, content, 0o666); err != nil {
		t.Fatal(err)
	}
	Repair(t.Context(), request, func(u Update) {
		if u.Progress == nil {
			updates = append(updates, u)
		}
	})
	return updates
}

func contentOf(data []byte) convert.Content {
	sum := sha256.Sum256(data)
	return convert.Content{Bytes: int64(len(data)), SHA256: hex.EncodeToString(sum[:])}
}

func TestALargeResultComesBeforeItsReport(t *testing.T) {
	packets := synth.Traffic(1, 1000)
	repeated := func(order synth.Order) []byte {
		format := synth.Standard(order)
		records := format.Lay(packets).Bytes[len(format.Header()):]
		return append(format.Header(), bytes.Repeat(records, leastSentEarly/len(records)+1)...)
	}
	input := repeated(synth.Little)
	updates := repairOf(t, Request{Name: "a.pcap", ByteOrder: variants.BigEndian}, input)
	if len(updates) != 2 || updates[0].Result == nil || updates[1].Report == nil {
		t.Fatalf("got %+v", updates)
	}
	data, err := os.ReadFile(updates[1].Report.Path)
	if err != nil {
		t.Fatal(err)
	}
	var report struct {
		Input   convert.Content
		Outputs [1]convert.Content
	}
	if err := json.Unmarshal(data, &report); err != nil {
		t.Fatal(err)
	}
	if report.Input != contentOf(input) || report.Outputs[0] != contentOf(repeated(synth.Big)) {
		t.Errorf("the report has %+v", report)
	}
}

func TestASmallResultComesWithItsReportAndItsOutcome(t *testing.T) {
	standard := synth.Standard(synth.Little)
	file := standard.Lay(synth.Traffic(1, 50))
	junk := synth.Noise(synth.Rand(1), 5000)
	for outcome, content := range map[string][]byte{
		"unchanged": file.Bytes,
		"repaired":  file.Bytes[:len(file.Bytes)-1],
		"salvaged":  bytes.Join([][]byte{file.Bytes[:file.Starts[25]], file.Bytes[file.Starts[25]:]}, junk),
		"failed":    append(standard.Header(), junk...),
	} {
		updates := repairOf(t, Request{Name: "a.pcap"}, content)
		if len(updates) != 1 || updates[0].Result == nil || updates[0].Report == nil {
			t.Fatalf("%s: got %+v", outcome, updates)
		}
		if got := updates[0].Summary.Outcome; got != outcome {
			t.Errorf("got %s, want %s", got, outcome)
		}
	}
}

func TestEveryLinkTypeOnOfferIsUnderstood(t *testing.T) {
	offered := registeredLinkTypes()
	if len(offered) < 100 {
		t.Errorf("only %d link types are on offer", len(offered))
	}
	for _, link := range offered {
		if parsed, err := linktype.Parse(link.Name); err != nil || parsed.String() != link.Title {
			t.Errorf("%v is read as %v (%v)", link, parsed, err)
		}
	}
}

func TestTheCommandLineCanBeTyped(t *testing.T) {
	request := Request{Name: "-it's.cap", LinkType: "token ring", Zone: "-03:30"}
	const want = `pcapmend repair './-it'\''s.cap' --link-type 'token ring' --zone -03:30`
	if got := request.command(); got != want {
		t.Errorf("got %s", got)
	}
}

func TestTheReportNamesTheInputAsTheCommandLineDoes(t *testing.T) {
	updates := repairOf(t, Request{Name: "-a.pcap"}, synth.Standard(synth.Little).Header())
	if len(updates) != 1 || updates[0].Report == nil {
		t.Fatalf("got %+v", updates)
	}
	data, err := os.ReadFile(updates[0].Report.Path)
	if err != nil {
		t.Fatal(err)
	}
	var report struct{ Input struct{ Path string } }
	if err := json.Unmarshal(data, &report); err != nil {
		t.Fatal(err)
	}
	if command := updates[0].Summary.Command; command != "pcapmend repair "+report.Input.Path {
		t.Errorf("the report has %s, and the page shows %s", report.Input.Path, command)
	}
}
