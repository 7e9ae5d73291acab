package encode

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
)

// changed writes pcapng that is known from the start to differ from its input.
var changed = Options{Format: Pcapng, IsReordered: true}

func TestAChangedFileHasOneByteOrder(t *testing.T) {
	packets := synth.Traffic(1, 3)
	little, big := ng.Lay(packets).Bytes, synth.Variant("pcapng", synth.Big).Lay(packets).Bytes
	out, _ := recode(t, slices.Concat(little, big), changed)
	wantBytes(t, out, slices.Concat(little, little))
}

func TestAChangedFileHasVersion1Point0(t *testing.T) {
	in := ng.Header()
	in[14] = 2
	out, r := recode(t, in, changed)
	wantBytes(t, out, ng.Header())
	r.wantFinding(finding.VersionReplaced, 1)
}

func TestAChangedFileSaysWhatItMayNotCopy(t *testing.T) {
	out, r := recode(t, append(ng.Header(), ng.Block(0x40000bad, ng.Words(32473))...), changed)
	wantBytes(t, out, ng.Header())
	r.wantFinding(finding.NoCopyDropped, 1)
}

// A simple block states no captured length. Raising the snapshot length would change it.
func TestASlicedSimplePacketPinsItsSnapshotLength(t *testing.T) {
	narrow := with(ng, func(f *synth.Format) { f.SnapLen = 4 })
	in := slices.Concat(narrow.Header(), ng.Block(3, ng.Words(60), []byte("data")), ng.Interface())
	out, _ := recode(t, in, changed)
	wantBytes(t, out, in)
}
