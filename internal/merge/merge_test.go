package merge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// Inputs and expected outputs are laid out by synth, which shares no code with the product.
var (
	standard     = synth.Standard(synth.Little)
	ng           = synth.Variant("pcapng", synth.Little)
	bigNG        = synth.Variant("pcapng", synth.Big)
	endOfOptions = make([]byte, 4)
	traffic      = synth.Traffic(1, 12)
)

// store writes files that are named 0, 1 and so on to a new directory, and returns their paths.
func store(t *testing.T, files ...[]byte) (paths []string) {
	dir := t.TempDir()
	for i, data := range files {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(i)))
		if err := os.WriteFile(paths[i], data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

// A way is one of those in which a merge can go.
type way struct{ triesInterleaving, toStream bool }

var ways = []way{{false, false}, {false, true}, {true, false}, {true, true}}

type outcome struct {
	out, report []byte
	result      Result
	wasSorted   bool
	err         error
}

func (w way) merge(t *testing.T, paths []string, options Options) (o outcome) {
	t.Helper()
	inputs, err := Find(paths)
	if err != nil {
		return outcome{err: err}
	}
	var stream, report bytes.Buffer
	options.Output = filepath.Join(t.TempDir(), "out")
	options.Report = true
	if w.toStream {
		options.Stream = &stream
	}
	m := New(t.Context(), inputs, options)
	defer m.Close()
	m.leastInterleaved = math.MaxInt64
	if w.triesInterleaving {
		m.leastInterleaved = 0
	}
	if o.err = m.Prepare(); o.err == nil {
		o.result, o.err = m.Write()
	}
	left, _ := os.ReadDir(filepath.Dir(options.Output))
	if o.err != nil && len(left)+stream.Len() > 0 {
		t.Errorf("%+v: after %q there are %d files and %d bytes", w, o.err, len(left), stream.Len())
	}
	if o.err != nil {
		return o
	}
	o.out, o.wasSorted = stream.Bytes(), m.sorter != nil
	if !w.toStream {
		o.out, o.err = os.ReadFile(options.Output)
	}
	o.err = cmp.Or(o.err, m.WriteReport(&report, o.result))
	o.report = report.Bytes()
	return o
}

// mergeEachWay checks that all ways have one result, and returns that of the last.
func mergeEachWay(t *testing.T, paths []string, options Options) (last outcome) {
	t.Helper()
	for i, w := range ways {
		o := w.merge(t, paths, options)
		if o.err != nil {
			t.Fatalf("%+v: %v", w, o.err)
		}
		accounts := func(o outcome) []byte { return o.report[:bytes.Index(o.report, []byte(`"outputs"`))] }
		if i > 0 && (!bytes.Equal(o.out, last.out) || !bytes.Equal(accounts(o), accounts(last))) {
			t.Fatalf("%+v gives %d bytes, and the way before %d\n%s\n%s", w, len(o.out), len(last.out), o.report, last.report)
		}
		last = o
	}
	return last
}

func wantMerged(t *testing.T, options Options, want []byte, inputs ...[]byte) outcome {
	t.Helper()
	o := mergeEachWay(t, store(t, inputs...), options)
	if !bytes.Equal(o.out, want) {
		t.Fatalf("%d bytes, want %d:\n%.300x\n%.300x", len(o.out), len(want), o.out, want)
	}
	return o
}

func wantKinds(t *testing.T, findings []repair.Finding, want ...string) {
	t.Helper()
	var kinds []string
	for _, f := range findings {
		kinds = append(kinds, f.Kind)
	}
	if !slices.Equal(kinds, want) {
		t.Errorf("findings %q, want %q", kinds, want)
	}
}

// spread gives packets to some files in turn.
func spread(packets []synth.Packet, parts int) [][]synth.Packet {
	spreadOut := make([][]synth.Packet, parts)
	for i, p := range packets {
		spreadOut[i%parts] = append(spreadOut[i%parts], p)
	}
	return spreadOut
}

func byTime(packets ...[]synth.Packet) []synth.Packet {
	all := slices.Concat(packets...)
	slices.SortStableFunc(all, func(a, b synth.Packet) int { return cmp.Compare(a.Time, b.Time) })
	return all
}

func packet(f synth.Format, id uint32, i int) []byte {
	return f.Enhanced(id, uint64(traffic[i].Time/1000), traffic[i])
}

func named(f synth.Format, name string) []byte { return f.Interface(f.Option(2, name), endOfOptions) }

func TestInputsInOrderNeedNoSorter(t *testing.T) {
	packets := synth.Traffic(1, 6000) // several batches for each
	parts := spread(packets[:4000], 2)
	o := wantMerged(t, Options{}, standard.Lay(packets).Bytes,
		standard.Lay(packets[4000:]).Bytes, standard.Header(), synth.Gzip(standard.Lay(parts[1]).Bytes),
		synth.Variant("nokia", synth.Big).Lay(parts[0]).Bytes)
	if o.wasSorted || o.result.Captures != 4 {
		t.Errorf("sorted: %v, %+v", o.wasSorted, o.result)
	}
	wantKinds(t, o.result.Findings)
}

func TestOnlyDisorderWithinAnInputIsAFinding(t *testing.T) {
	parts := spread(traffic, 3)
	slices.Reverse(parts[1])
	o := wantMerged(t, Options{}, standard.Lay(traffic).Bytes,
		standard.Lay(parts[0]).Bytes, standard.Lay(parts[1]).Bytes, standard.Lay(parts[2]).Bytes)
	if f := o.result.Findings; len(f) != 1 || f[0].Kind != repair.KindPacketsSorted || f[0].Count != 3 {
		t.Errorf("%+v, want the time to go back at 3 of the 4 reversed packets", f)
	}
}

func TestInterleavingGivesWayToSorting(t *testing.T) {
	packets := synth.Traffic(1, 3000)
	var many [][]byte
	for _, part := range spread(packets[:100], mostWeight+1) {
		many = append(many, standard.Lay(part).Bytes)
	}
	lateInterface := slices.Concat(ng.Lay(packets).Bytes, named(ng, "late"))
	lateComment := slices.Concat(ng.Lay(packets).Bytes, ng.Section(ng.Option(1, "late"), endOfOptions))
	for name, c := range map[string]struct {
		inputs  [][]byte
		packets []synth.Packet
	}{
		"a late packet":    {[][]byte{standard.Lay(append(packets[1:], packets[0])).Bytes}, packets},
		"too many overlap": {many, packets[:100]},
		"a late interface": {[][]byte{lateInterface}, packets},
		"a late comment":   {[][]byte{lateComment}, packets},
	} {
		t.Run(name, func(t *testing.T) {
			o := mergeEachWay(t, store(t, c.inputs...), Options{Write: convert.Target{Format: convert.Pcap}})
			got, err := synth.Read(o.out)
			if err != nil || !o.wasSorted || !reflect.DeepEqual(got.Packets, c.packets) {
				t.Errorf("sorted: %v, %d packets, %v", o.wasSorted, len(got.Packets), err)
			}
		})
	}
}

func TestEqualTimesKeepTheOrderOfTheInputs(t *testing.T) {
	coarse := func(seed uint64, first int) []synth.Packet {
		return synth.Retime(synth.Traffic(seed, 30), func(i int, _ int64) int64 { return 17e17 + int64(first+i/5)*1e9 })
	}
	a, b, c := coarse(1, 2), coarse(2, 0), coarse(3, 1)
	wantMerged(t, Options{}, standard.Lay(byTime(a, b, c)).Bytes,
		standard.Lay(a).Bytes, standard.Lay(b).Bytes, standard.Lay(c).Bytes)
}

func TestAppendingOrdersNothing(t *testing.T) {
	reversed := slices.Clone(traffic)
	slices.Reverse(reversed)
	o := wantMerged(t, Options{Append: true}, standard.Lay(reversed).Bytes,
		standard.Lay(reversed[:5]).Bytes, standard.Lay(reversed[5:]).Bytes)
	if o.wasSorted || len(o.result.Findings) > 0 {
		t.Errorf("sorted: %v, %+v", o.wasSorted, o.result.Findings)
	}
}

func TestTheOutputIsThatOfMergecap(t *testing.T) {
	parts := spread(synth.Traffic(1, 90), 3)
	paths := store(t, standard.Lay(parts[2]).Bytes, ng.Lay(parts[0]).Bytes, synth.Gzip(standard.Lay(parts[1]).Bytes))
	theirs := filepath.Join(t.TempDir(), "out")
	for flag, options := range map[string]Options{"-V": {}, "-a": {Append: true}} {
		peer.Run(t, nil, "mergecap", append([]string{flag, "-F", "pcap", "-w", theirs}, paths...)...)
		want, err := os.ReadFile(theirs)
		options.Write.Format = convert.Pcap
		if got := mergeEachWay(t, paths, options).out; err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: %d bytes, want %d; %v", flag, len(got), len(want), err)
		}
	}
}

func TestPcapGetsTheFinestResolutionAndTheGreatestSnapshotLength(t *testing.T) {
	narrow, nano := standard, synth.Variant("nanosecond", synth.Little)
	narrow.SnapLen = 60
	// So much comes first that a stream's header has gone out.
	early := synth.Slice(synth.Traffic(1, 60_000), 60)
	late := synth.Refine(synth.Later(traffic, 1e15))
	wantMerged(t, Options{}, nano.Lay(slices.Concat(early, late)).Bytes,
		narrow.Lay(early).Bytes, synth.Variant("nanosecond", synth.Big).Lay(late).Bytes)
}

func TestInterfacesThatAreAlikeBecomeOne(t *testing.T) {
	statistics := func(f synth.Format, id, time uint32) []byte { return f.Block(5, f.Words(id, 1, time)) }
	secrets := func(f synth.Format) []byte { return f.Block(10, f.Words(0x544c534b, 4), []byte("keys")) }
	inMicroseconds := ng.Interface(ng.Option(9, "\x06"), endOfOptions)
	want := slices.Concat(
		ng.Section(), named(ng, "a"), named(ng, "b"), ng.Interface(), inMicroseconds, secrets(ng),
		packet(ng, 1, 0), packet(ng, 0, 1), packet(ng, 0, 2), packet(ng, 2, 3), packet(ng, 3, 4), packet(ng, 2, 5),
		statistics(ng, 1, 8), statistics(ng, 0, 9),
	)
	wantMerged(t, Options{}, want,
		slices.Concat(ng.Section(), named(ng, "a"), packet(ng, 0, 1), statistics(ng, 0, 9)),
		slices.Concat(bigNG.Section(), named(bigNG, "b"), named(bigNG, "a"), secrets(bigNG),
			packet(bigNG, 0, 0), packet(bigNG, 1, 2), statistics(bigNG, 0, 8)),
		standard.Lay(traffic[5:6]).Bytes,
		// These two are alike, but their own file tells them apart.
		slices.Concat(ng.Header(), inMicroseconds, packet(ng, 0, 3), packet(ng, 1, 4)),
	)
}

func TestTheSectionHeaderHasEveryCommentOnce(t *testing.T) {
	const comment, system = 1, 3
	file := func(f synth.Format, i int, options ...[]byte) []byte {
		return slices.Concat(f.Section(append(options, endOfOptions)...), f.Interface(), packet(f, 0, i))
	}
	header := ng.Section(ng.Option(comment, "x"), ng.Option(system, "Linux"), ng.Option(comment, "y"), endOfOptions)
	commented := ng.Enhanced(0, uint64(traffic[3].Time/1000), traffic[3], ng.Option(comment, "z"), endOfOptions)
	want := slices.Concat(header, ng.Interface(), packet(ng, 0, 0), packet(ng, 0, 1), packet(ng, 0, 2), commented)
	o := wantMerged(t, Options{}, want,
		file(ng, 0, ng.Option(comment, "x"), ng.Option(system, "Linux")),
		file(bigNG, 1, bigNG.Option(comment, "y"), bigNG.Option(comment, "x"), bigNG.Option(system, "Linux")),
		append(file(ng, 2, ng.Option(system, "macOS")), commented...),
	)
	wantKinds(t, o.result.Findings, repair.KindSectionsMerged)
	if count := o.result.Findings[0].Count; count != 1 {
		t.Errorf("%d sections lost an option, want 1", count)
	}
}

func TestHostOrderFieldsFollowTheOutput(t *testing.T) {
	canFrames := func(f synth.Format, times ...int64) []byte {
		var packets []synth.Packet
		for _, time := range times {
			data := slices.Concat([]byte{15: 0x0c}, f.Words(0x123), []byte("data"))
			packets = append(packets, synth.Packet{Time: 1e18 + time*1e9, Length: 24, Data: data})
		}
		return f.WithLink(113).Lay(packets).Bytes
	}
	big := synth.Standard(synth.Big)
	wantMerged(t, Options{}, canFrames(standard, 1, 2), canFrames(standard, 1), canFrames(big, 2))
	wantMerged(t, Options{}, canFrames(bigNG, 1, 2, 3), canFrames(big, 1), canFrames(ng, 2), canFrames(bigNG, 3))
	wantMerged(t, Options{Write: convert.Target{ByteOrder: "big"}}, canFrames(big, 1), canFrames(standard, 1))
}

func TestSeveralLinkTypes(t *testing.T) {
	ip := synth.Relink(traffic[1:2], "")
	ethernet, raw := standard.Lay(traffic[:1]).Bytes, standard.WithLink(101).Lay(ip).Bytes
	both := slices.Concat(ng.Header(), ng.WithLink(101).Interface(), packet(ng, 0, 0),
		ng.Enhanced(1, uint64(ip[0].Time/1000), ip[0]))
	wantMerged(t, Options{}, both, ethernet, raw)
	wantMerged(t, Options{}, ethernet, standard.WithLink(101).Header(), ethernet)
	wantMerged(t, Options{}, standard.WithLink(101).Header(), standard.WithLink(101).Header(), standard.Header())

	reframed := synth.Relink(traffic[1:2], strings.Repeat("\x00", 12)+string(traffic[1].Data[12:14]))
	wantMerged(t, Options{Write: convert.Target{ToEthernet: true}},
		standard.Lay(slices.Concat(traffic[:1], reframed)).Bytes, ethernet, raw)

	pktap := "\x6c\x00\x00\x00\x01\x00\x00\x00\x01" + strings.Repeat("\x00", 99) + string(traffic[1].Data[:14])
	wantMerged(t, Options{Write: convert.Target{ToEthernet: true}},
		standard.Lay(traffic[:2]).Bytes, ethernet, standard.WithLink(149).Lay(synth.Relink(traffic[1:2], pktap)).Bytes)

	paths := store(t, ethernet, standard.WithLink(147).Lay(synth.Opaque(traffic)).Bytes)
	for _, w := range ways {
		for target, want := range map[convert.Target]error{
			{Format: convert.Pcap}: convert.ErrLinkTypes, {ToEthernet: true}: convert.ErrNoEthernetForm,
		} {
			err := w.merge(t, paths, Options{Write: target}).err
			if !errors.Is(err, want) || !strings.Contains(err.Error(), paths[1]) {
				t.Errorf("%+v, %+v: %v", w, target, err)
			}
		}
	}
}

func TestPcapSaysWhatItLeavesOutOfAMerge(t *testing.T) {
	options := Options{Write: convert.Target{Format: convert.Pcap, SnapLen: 60}}
	narrow := standard
	narrow.SnapLen = 60
	o := wantMerged(t, options, narrow.Lay(synth.Slice(traffic, 60)).Bytes,
		slices.Concat(ng.Section(), named(ng, "a"), packet(ng, 0, 0)), standard.Lay(traffic[1:]).Bytes)
	wantKinds(t, o.result.Findings,
		repair.KindOptionsDropped, repair.KindInterfacesMerged, repair.KindSnapLenGiven, repair.KindPacketsSliced)
}

func TestTheReportAccountsForEachInput(t *testing.T) {
	cut := standard.Lay(traffic[:6])
	paths := store(t, cut.Bytes[:cut.Starts[5]+7], []byte("some notes\n"), standard.Lay(traffic[6:]).Bytes)
	o := mergeEachWay(t, []string{filepath.Dir(paths[0])}, Options{})
	var report struct {
		Format  string
		Version int
		Inputs  []struct {
			Input       struct{ Path, SHA256 string }
			Spans       []repair.Span
			Totals      repair.Totals
			NeedsRepair bool `json:"needs_repair"`
		}
		PassedOver  []PassedOver `json:"passed_over"`
		NeedsRepair bool         `json:"needs_repair"`
		Outputs     []convert.Output
	}
	if err := json.Unmarshal(o.report, &report); err != nil || len(report.Inputs) != 2 || len(report.PassedOver) != 1 {
		t.Fatalf("%v\n%s", err, o.report)
	}
	first, second := report.Inputs[0], report.Inputs[1]
	skipped := first.Spans[len(first.Spans)-1]
	switch {
	case report.Format != "pcapmend-merge-report" || report.Version != 1 || !report.NeedsRepair,
		first.Input.Path != paths[0] || !first.NeedsRepair || first.Totals.Packets != 5 || len(first.Input.SHA256) != 64,
		skipped.Kind != repair.Skipped || skipped.Offset != int64(cut.Starts[5]) || skipped.Length != 7,
		second.Input.Path != paths[2] || second.NeedsRepair,
		string(report.PassedOver[0].Path) != paths[1] || report.Outputs[0].Packets != 11:
		t.Errorf("%s", o.report)
	}
	if len(o.result.Noted) != 1 || o.result.Noted[0].Path != paths[0] {
		t.Errorf("%+v", o.result.Noted)
	}
}

func TestABadInputLeavesNoOutput(t *testing.T) {
	large := standard.Lay(synth.NewSource(1, synth.Large).Take(4000)).Bytes // more than a stream holds back
	paths := store(t, large, []byte("some notes\n"), large[:len(large)-1])
	for _, w := range ways {
		err := w.merge(t, paths[:2], Options{Append: true}).err
		if blamed, ok := errors.AsType[*InputError](err); !ok || blamed.Path != paths[1] || !errors.Is(err, repair.ErrNotCapture) {
			t.Errorf("%+v: %v", w, err)
		}
		err = w.merge(t, []string{paths[0], paths[2]}, Options{Read: repair.Options{Strict: true}}).err
		if _, ok := errors.AsType[*repair.DamageError](err); !ok {
			t.Errorf("%+v, strict: %v", w, err)
		}
		if err := w.merge(t, []string{t.TempDir()}, Options{}).err; err != ErrNoCaptures {
			t.Errorf("%+v, an empty directory: %v", w, err)
		}
	}
}

func TestCancellingBetweenTheStepsLeavesNoOutput(t *testing.T) {
	inputs, err := Find(store(t, standard.Lay(traffic).Bytes))
	if err != nil {
		t.Fatal(err)
	}
	for _, leastInterleaved := range []int64{0, math.MaxInt64} {
		ctx, cancel := context.WithCancel(t.Context())
		dir := t.TempDir()
		m := New(ctx, inputs, Options{Output: filepath.Join(dir, "out")})
		m.leastInterleaved = leastInterleaved
		prepareErr := m.Prepare()
		cancel()
		_, err := m.Write()
		m.Close()
		if left, _ := os.ReadDir(dir); prepareErr != nil || !errors.Is(err, context.Canceled) || len(left) > 0 {
			t.Errorf("%v, then %v, and %d files", prepareErr, err, len(left))
		}
	}
}
