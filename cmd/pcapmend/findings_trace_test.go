package main

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/synth"
)

func traceCases() findingCases {
	const ethernet, wifi, http, noRoute = 1, 2, 4, 907
	packets := formattest.InTraceTime(synth.NewSource(1, synth.Large).Take(1))
	protected := synth.Relink(packets, "\x08\x41"+formattest.Wireless[2:])[0]
	truncated := synth.Slice(packets, 96)[0]
	return findingCases{
		finding.DroppedByHost:          {in: formattest.Trace(formattest.Pktmon(ethernet, noRoute, packets[0]))},
		finding.ProtectedBitCleared:    {in: formattest.Trace(formattest.Pktmon(wifi, 0, protected))},
		finding.OriginalLengthInferred: {in: formattest.Trace(formattest.Netsh(formattest.Whole, truncated))},
		finding.EventsUnread:           {in: formattest.Trace(formattest.Pktmon(http, 0, packets[0]))},
	}
}
