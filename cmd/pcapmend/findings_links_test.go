package main

import (
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
)

func linksCases() findingCases {
	const linuxSLL = 113
	// The tag lies where Ethernet has it, before the last two bytes of the address field.
	const cooked = "\x00\x00\x00\x01\x00\x06source" + "\x81\x00\x00\x07" + "\x00\x00\x08\x00"
	misplaced := synth.Relink(slices.Clone(traffic), cooked)
	return findingCases{
		finding.VLANTagsMoved: {in: standard.WithLink(linuxSLL).Lay(misplaced).Bytes, command: "repair --to-ethernet"},
	}
}
