package pcapng_test

import (
	"bytes"
	"io"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var raw = relink(traffic, "")

func TestWrongLinkType(t *testing.T) {
	const null, oldRaw, oldAmbiguous, loop = 0, 14, 15, 108
	relabelled := func(name string, stated, want uint32, packets []byte, findings string) rule {
		return rule{name: name, in: join(header(stated, 0), packets), want: join(header(want, 0), packets),
			findings: findings}
	}
	var simples []byte
	for _, p := range raw {
		simples = append(simples, ng.Block(3, ng.Words(p.Length), p.Data)...)
	}
	second := func(link uint32) []byte {
		return join(ng.Header(), description(link, 0), block, blocks(1, raw), after)
	}
	checkRules(t,
		relabelled("raw IP as Ethernet", ethernet, rawIP, blocks(0, raw), "link-type-guessed"),
		relabelled("in simple packets", ethernet, rawIP, simples, "link-type-guessed"),
		relabelled("LOOP in host order", loop, null, blocks(0, relink(traffic, "\x02\x00\x00\x00")), "link-type-guessed"),
		relabelled("LOOP", loop, loop, blocks(0, relink(traffic, "\x00\x00\x00\x02")), ""),
		relabelled("a system's own number", oldRaw, rawIP, blocks(0, raw), "link-type-mapped"),
		relabelled("an ambiguous number", oldAmbiguous, oldAmbiguous, blocks(0, opaque), "link-type-ambiguous"),
		relabelled("no packets", oldRaw, oldRaw, nil, ""),
		relabelled("the next section is no evidence", ethernet, ethernet, join(header(rawIP, 0), blocks(0, raw)), ""),
		rule{name: "the second interface", in: second(ethernet), want: second(rawIP), findings: "link-type-guessed"},
		rule{
			name: "beyond damage", in: join(header(ethernet, 0), junk, blocks(0, raw)),
			want: join(header(rawIP, 0), blocks(0, raw)), findings: "bytes-skipped link-type-guessed",
		},
	)
}

func TestPacketsAfterALostSectionHeaderAreNoEvidence(t *testing.T) {
	for _, between := range [][]byte{join(junk, description(rawIP, 0)), join(junk, header(rawIP, 0))} {
		got := read(t, join(ng.Header(), enhanced(0, opaque[0]), between, blocks(0, raw)), salvage)
		got.wantLinks(t, ethernet, rawIP)
	}
}

func TestLinkTypeIsDoubted(t *testing.T) {
	for name, got := range map[string]result{
		"without salvage": read(t, join(ng.Header(), blocks(0, raw)), repair.Options{}),
		"late":            read(t, late(nil, blocks(1, raw)), salvage),
	} {
		t.Run(name, func(t *testing.T) {
			got.wantFindings(t, "link-type-doubted")
			got.wantLinks(t, ethernet)
		})
	}
}

func TestASystemsOwnNumberStaysIfItIsFoundLate(t *testing.T) {
	const oldRaw = 14
	got := read(t, join(header(oldRaw, 0), ng.Block(0xbad, make([]byte, 1<<20)), blocks(0, raw)), salvage)
	got.wantFindings(t, "link-type-ambiguous")
	got.wantLinks(t, oldRaw)
}

func TestLinkTypeGivenThatDoesNotFit(t *testing.T) {
	got := read(t, join(before, after), withLink(rawIP))
	got.wantFindings(t, "link-type-given link-type-misfit")
	got.wantLinks(t, rawIP)
}

func TestSuppliedInterfacesShareTheSnapshotLength(t *testing.T) {
	for name, in := range map[string][]byte{
		"of one before":         join(header(ethernet, 500), block, blocks(3, traffic)),
		"of one after":          join(ng.Section(), junk, description(ethernet, 500), block, blocks(1, traffic)),
		"of the section before": join(header(ethernet, 500), block, ng.Section(), after),
	} {
		for _, p := range read(t, in, salvage).packets {
			if p.Interface.SnapLen != 500 {
				t.Fatalf("%s: %d", name, p.Interface.SnapLen)
			}
		}
	}
}

func TestALiveDescriptionDoesNotWaitForPackets(t *testing.T) {
	t.Parallel()
	src, feed := io.Pipe()
	defer func() { _ = feed.Close() }()
	go func() { _, _ = feed.Write(ng.Header()) }()
	reader, err := repair.NewReader(t.Context(), src, repair.Options{Salvage: true, Live: true})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	batch, err := reader.Next()
	if err != nil || len(batch) != 2 || batch[1].Kind != variants.KindInterface {
		t.Errorf("%d records, %v", len(batch), err)
	}
}

func TestSoundPacketsCostNoAllocation(t *testing.T) {
	allocations := func(repeats int) float64 {
		packets := join(blocks(0, traffic), blocks(0, synth.Slice(traffic, 64)), enhanced(0, one, comment, end))
		in := join(ng.Header(), bytes.Repeat(packets, repeats))
		return testing.AllocsPerRun(1, func() {
			reader, err := repair.NewReader(t.Context(), bytes.NewReader(in), salvage)
			for err == nil {
				_, err = reader.Next()
			}
			_ = reader.Close()
		})
	}
	// The longer file has 16,200 more packets.
	if few, many := allocations(10), allocations(210); many > few+100 {
		t.Errorf("%v allocations, against %v", many, few)
	}
}
