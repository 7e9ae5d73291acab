package pcapng_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

func TestSoundSections(t *testing.T) {
	little, _ := synth.EveryBlock(synth.Little)
	big, _ := synth.EveryBlock(synth.Big)
	every := bytes.Join(slices.Concat(little, little, big), nil)
	version12 := join(set(before, 12, 2<<16|1), after)
	checkRules(t,
		rule{name: "every block in both orders", in: every, want: every},
		rule{name: "version 1.2", in: version12, want: version12},
	)
}

func TestSectionHeader(t *testing.T) {
	sound := join(before, after)
	checkRules(t,
		rule{name: "missing", in: sound[len(ng.Section()):], want: sound, findings: "header-rebuilt"},
		rule{name: "unknown major version", in: set(sound, 12, 7), want: sound, findings: "header-rebuilt"},
		rule{name: "unknown minor version", in: set(sound, 12, 7<<16|1), want: sound, findings: "header-rebuilt"},
		amid("corrupt byte order magic", set(ng.Header(), 8, 7), ng.Header(), "header-rebuilt"),
	)
}

func TestJoinedPcap(t *testing.T) {
	got := read(t, join(before, synth.Standard(synth.Little).Lay(traffic[3:]).Bytes), salvage)
	got.wantFindings(t, "files-joined")
	got.wantPackets(t, traffic)
}

func TestOtherBlocks(t *testing.T) {
	stats := ng.Block(5, ng.Words(0, 1, 2), comment, end)
	secrets := func(n int) []byte { return ng.Block(10, ng.Words(0x544c534b, uint32(n)), letters(n)) }
	long := ng.Block(0xbad, make([]byte, 2<<20))
	checkRules(t,
		kept("longer than the view", long),
		amid("wrong length", set(stats, lengthAt, 7), stats, "block-length"),
		amid("statistics of no interface", set(stats, interfaceAt, 1), nil, "bytes-skipped"),
		amid("secrets that do not fit", set(secrets(40), 12, 99), nil, "bytes-skipped"),
		amid("cut secrets", secrets(40)[:36], secrets(20), "block-cut"),
		amid("bad option", ng.Block(5, ng.Words(0, 1, 2), comment, ng.Option(2, "x")), stats, "bad-options"),
		amid("unknown and unpadded", join(ng.Words(0x80000001, 21), letters(9), ng.Words(21)), nil, "bytes-skipped"),
		rule{name: "cut tail that makes no sense", in: join(before, set(block, interfaceAt, 1000, 9)[:60]), want: before,
			findings: "tail-cut-header"},
		rule{name: "cut tail", in: join(before, stats[:24]), want: before, findings: "tail-cut-header"},
	)
}

func TestDisguisedPacketNeedsSalvage(t *testing.T) {
	disguised := set(block, typeAt, 0x7777)
	checkRules(t, amid("with salvage", disguised, block, "block-type"))
	read(t, join(before, disguised, after), repair.Options{}).wantFindings(t, "")
}

func TestJunkIsExplained(t *testing.T) {
	for length, want := range map[uint32]string{40: "no block ends there", 1 << 28: "beyond the limit"} {
		err := read(t, join(before, ng.Words(0x7777, length), junk, after), repair.Options{}).err
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestTooManyInterfaces(t *testing.T) {
	err := read(t, join(ng.Section(), bytes.Repeat(ng.Interface(), 1<<16+1)), salvage).err
	if !errors.Is(err, repair.ErrLimit) {
		t.Error(err)
	}
}

func TestLineEndsAreRestored(t *testing.T) {
	file := ng.Lay(synth.NewSource(1, synth.Small).Carry(bytes.Repeat(join(letters(1446), []byte("\r\n")), 20)))
	got := read(t, bytes.ReplaceAll(file.Bytes, []byte("\r\n"), []byte("\n")), salvage)
	got.wantPackets(t, file.Packets)
}

func TestASenselessBlockCostsNoPacketsWhoseTimesStepBack(t *testing.T) {
	const statistics, secrets, custom = 5, 10, 0xbad
	early := blocks(0, traffic[:20])
	late := blocks(0, synth.Later(traffic[:3], 30e9))
	later := blocks(0, synth.Later(traffic[3:6], 30e9))
	between := func(name string, senseless []byte) rule {
		return rule{
			name: name, findings: "bytes-skipped",
			in: join(ng.Header(), late, senseless, early, later), want: join(ng.Header(), late, early, later),
		}
	}
	checkRules(t,
		between("statistics of no interface", ng.Block(statistics, ng.Words(7, 0, 0))),
		between("more secrets than it holds", ng.Block(secrets, ng.Words(1, 5000, 0))),
		between("too short for its type", ng.Block(custom)),
	)
}
