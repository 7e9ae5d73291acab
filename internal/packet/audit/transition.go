package audit

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
)

// New is NewAuditor with the FCS lengths that pcap and pcapng state.
func New(log *finding.Log) *Auditor { return NewAuditor(log, ngblock.StatedFCSOfEach) }
