package carve

import (
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/repair"
)

func TestOwnHintsAreNotReportedAsUnusedFlags(t *testing.T) {
	var c Capture
	c.describe(convert.Result{
		Findings:   []repair.Finding{{Kind: repair.KindFlagUnused}, {Kind: repair.KindHeaderRebuilt}},
		Outputs:    []convert.Output{{}},
		Statistics: &convert.Statistics{},
	}, "")
	if len(c.Findings) != 1 || c.Findings[0].Kind != repair.KindHeaderRebuilt {
		t.Errorf("%+v", c.Findings)
	}
}
