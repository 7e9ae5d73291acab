package pcapng_test

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
)

// reversed returns blocks with their lengths, and perhaps their types, in the other byte order.
func reversed(withType bool, blocks ...[]byte) (all []byte) {
	for _, b := range blocks {
		b = slices.Clone(b)
		if withType {
			slices.Reverse(b[:4])
		}
		slices.Reverse(b[4:8])
		slices.Reverse(b[len(b)-4:])
		all = append(all, b...)
	}
	return all
}

func TestReversedFrames(t *testing.T) {
	const turned = "block-byte-order"
	little, _ := synth.EveryBlock(synth.Little)
	big, _ := synth.EveryBlock(synth.Big)
	start := reversed(true, ng.Section(), ng.Interface(), block)
	soundStart := join(ng.Header(), block)
	stats := ng.Block(5, ng.Words(0, 1, 2))
	checkRules(t,
		rule{name: "little", in: reversed(true, little...), want: join(little...), findings: turned},
		rule{name: "big", in: reversed(true, big...), want: join(big...), findings: turned},
		rule{name: "lengths alone", in: reversed(false, little...), want: join(little...), findings: turned},
		rule{name: "all but the section", in: join(big[0], reversed(true, big[1:]...)), want: join(big...), findings: turned},
		amid("one packet", reversed(true, block), block, turned),
		amid("one simple packet", reversed(true, simple(101, 101)), simple(101, 101), turned),
		amid("one other block", reversed(true, stats), stats, turned),
		rule{
			name: "with junk", in: join(start, junk, reversed(true, stats, block)),
			want: join(soundStart, stats, block), findings: turned + " bytes-skipped",
		},
		rule{
			name: "with a cut tail", in: join(start, reversed(true, block)[:dataAt+50]),
			want: join(soundStart, enhanced(0, sliced(one, 50))), findings: turned + " tail-cut-packet",
		},
		rule{
			name: "with a wrong link type", in: reversed(true, ng.Section(), description(rawIP, 262144), block, block),
			want: join(soundStart, block), findings: turned + " link-type-guessed",
		},
		rule{name: "the magic alone", in: set(soundStart, 8, 0x4d3c2b1a), want: soundStart, findings: "header-rebuilt"},
	)
}

func TestASectionInTheOtherOrderIsNotTurned(t *testing.T) {
	other := synth.Variant("pcapng", synth.Big)
	got := read(t, join(before, other.Lay(traffic[3:]).Bytes[len(other.Section()):]), salvage)
	got.wantFindings(t, "header-rebuilt")
	got.wantPackets(t, traffic)
}
