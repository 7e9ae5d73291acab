// Package linkguess infers a link type from what packets look like, and holds a stated or given one against them.
// It reads only the Data and Length of a packet.
package linkguess

import (
	"slices"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/variants"
)

const (
	// Enough is how many packets make a likeness no accident.
	Enough = 8
	// Plenty is how many packets are worth looking into.
	Plenty = 256
	// IP lengths that agree are no accident, so one packet in measuredOneIn is convincing.
	measuredOneIn = 4
	// Link headers alone must fit all but one packet in misfitOneIn.
	misfitOneIn = 5
	// measuredWeight is how many well-formed link headers one agreeing IP length is worth.
	measuredWeight = 3
)

// recognisable lists the link types whose headers give them away, the more common first.
var recognisable = [...]linktype.Type{
	linktype.Ethernet, linktype.SLL, linktype.SLL2, linktype.Raw, linktype.Null,
	linktype.Radiotap, linktype.PPI, linktype.FDDI, linktype.TokenRing, linktype.IEEE80211,
}

// Fits counts packets by their packet.Fit for one link type.
type Fits struct{ Foreign, Linked, Measured int }

// Suiting returns how many packets have a well-formed link header.
func (f Fits) Suiting() int { return f.Linked + f.Measured }

// Count takes in one more packet.
func (f *Fits) Count(t linktype.Type, p variants.Record) {
	switch examine(t, p.Data, p.Length) {
	case packet.Foreign:
		f.Foreign++
	case packet.Linked:
		f.Linked++
	case packet.Measured:
		f.Measured++
	}
}

// CountFits says how well some packets suit a link type.
func CountFits(t linktype.Type, packets []variants.Record) Fits {
	var f Fits
	for i := range packets {
		f.Count(t, packets[i])
	}
	return f
}

// Infer returns the link type that some packets suit best, if they suit any convincingly.
func Infer(packets []variants.Record) (linktype.Type, bool) {
	var best linktype.Type
	bestScore := 0
	for _, t := range recognisable {
		fits := CountFits(t, packets)
		score := measuredWeight*fits.Measured + fits.Linked
		if score > bestScore && isConvincing(t, fits, packets) {
			best, bestScore = t, score
		}
	}
	return best, bestScore > 0
}

func isConvincing(t linktype.Type, fits Fits, packets []variants.Record) bool {
	misfits := len(packets) - fits.Suiting()
	switch {
	case fits.Measured*measuredOneIn > len(packets):
		return true
	case misfits*misfitOneIn > len(packets):
		return false
	case t == linktype.Raw, t == linktype.Null: // a few zeros pass for their headers
		return false
	case t == linktype.Radiotap && fits.Linked >= Enough:
		return true
	case t == linktype.Radiotap, t == linktype.IEEE80211: // so do many bytes for 802.11's
		return fits.Measured > 0 || hasBroadcast(t, packets)
	}
	return true
}

// hasBroadcast looks for a beacon or a probe request to everyone, which hardly any wireless capture lacks.
func hasBroadcast(t linktype.Type, packets []variants.Record) bool {
	return slices.ContainsFunc(packets, func(p variants.Record) bool { return link.IsWirelessBroadcast(t, p.Data) })
}
