package packet

import "testing"

func TestSendersAreCountedApartAndTogether(t *testing.T) {
	var senders Senders
	senders.Learn(Checksums{Sender: 1, Header: Right, Protocol: TCP, Transport: Offloaded})
	senders.Learn(Checksums{Sender: 1, Header: Zero, Protocol: UDP, Transport: Wrong})
	senders.Learn(Checksums{Sender: 2})
	senders.LearnTypical([]Typical{{Sender: 1, Protocol: TCP}, {Sender: 2, Protocol: UDP}})
	first := History{IPv4Header: {Right: 2, Wrong: 1}, TCP: {Right: 1, Offloaded: 1}, UDP: {Wrong: 1}}
	if got := *senders.Of(1); got != first {
		t.Errorf("the first sender has %+v", got)
	}
	if got := senders.Of(2).Total(); got != (Tally{Right: 2}) {
		t.Errorf("the second has %+v", got)
	}
	if got := senders.All.Transport(); got != (Tally{Right: 2, Wrong: 1, Offloaded: 1}) {
		t.Errorf("all have %+v", got)
	}
}

func TestABusySenderOutlastsAFloodOfOthers(t *testing.T) {
	var senders Senders
	senders.LearnTypical([]Typical{{Sender: 0, Protocol: TCP}, {Sender: 0, Protocol: TCP}})
	for sender := range uint32(4 * mostSlots) {
		senders.LearnTypical([]Typical{{Sender: 1 + sender, Protocol: TCP}})
	}
	if got := senders.Of(0)[TCP].Right; got != 2 || len(senders.slots) != mostSlots {
		t.Errorf("%d right checksums, in %d slots", got, len(senders.slots))
	}
}
