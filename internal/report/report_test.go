package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"reflect"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/repair"
)

func TestAReportIsOneJSONObjectInEitherLayout(t *testing.T) {
	spans := []repair.Span{
		{Kind: repair.Skipped, Offset: 0, Length: 24},
		{Kind: repair.Skipped, Offset: 24, Length: 6, Content: "zeros"},
	}
	for _, oneLine := range []bool{false, true} {
		var out bytes.Buffer
		w := NewWriter(&out, oneLine)
		result := convert.Result{Outputs: []convert.Output{{Packets: 3}}}
		err := errors.Join(w.Span(spans[0]), w.Span(spans[1]), w.Finish("a\nb", result, errors.New("it broke")))
		if err != nil {
			t.Fatal(err)
		}
		var got struct {
			Format, Error string
			Version       int
			Spans         []repair.Span
			Input         struct{ Path string }
			Outputs       []struct{ Path string }
		}
		if err := json.Unmarshal(out.Bytes(), &got); err != nil {
			t.Fatal(err)
		}
		if got.Format != "pcapmend-report" || got.Version != 1 || !reflect.DeepEqual(got.Spans, spans) {
			t.Errorf("the report starts with %+v", got)
		}
		if got.Input.Path != "a\nb" || got.Error != "it broke" || got.Outputs[0].Path != "-" {
			t.Errorf("the report ends with %+v", got)
		}
		if lines := strings.Count(out.String(), "\n"); oneLine != (lines == 1) {
			t.Errorf("%d lines when oneLine is %v", lines, oneLine)
		}
	}
}

func TestRejectsKeepTheBytesAsTheyAre(t *testing.T) {
	var out bytes.Buffer
	rejects := NewRejects(&out)
	if err := errors.Join(rejects.Add(40, []byte("a\n\x00")), rejects.Finish()); err != nil {
		t.Fatal(err)
	}
	if want := "pcapmend-rejects 1\noffset 40 length 3\na\n\x00\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestTheMapDrawsTheWorstOfEachShare(t *testing.T) {
	const share = 1 << 20 // so large that the scale is halved many times
	var m DamageMap
	m.Add(repair.Span{Length: 8 * share})
	if !m.IsSound() {
		t.Error("a sound span draws damage")
	}
	skipped := []string{repair.KindBytesSkipped}
	m.Add(repair.Span{Offset: 8 * share, Length: share / 2, Findings: []string{repair.KindPacketDoubtful}})
	m.Add(repair.Span{Offset: 8*share + share/2, Length: 1, Kind: repair.Skipped, Findings: skipped, Content: "zeros"})
	m.Add(repair.Span{Offset: m.Size(), Length: 32*share - 10 - m.Size()})
	m.Add(repair.Span{Offset: m.Size(), Length: 9, Findings: []string{repair.KindTailCutPacket}})
	if want := strings.Repeat("#", 8) + "x" + strings.Repeat("#", 22) + "-"; m.String() != want {
		t.Errorf("got %s, want %s", &m, want)
	}
	if !strings.Contains(m.Cause(), "zeros") {
		t.Errorf("the cause is %q", m.Cause())
	}
}

func TestAdviceNamesTheFlagThatHelps(t *testing.T) {
	for cause, flag := range map[error]string{
		fs.ErrExist: "--force", repair.ErrLinkType: "--link-type", convert.ErrLinkTypes: "--split",
		convert.ErrNoEthernetForm: "--to-ethernet", convert.ErrTimeRange: "--format pcapng",
	} {
		if advice := Advice(fmt.Errorf("wrapped: %w", cause)); !strings.Contains(advice, flag) {
			t.Errorf("%v: %q does not name %s", cause, advice, flag)
		}
	}
}
