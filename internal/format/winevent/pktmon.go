package winevent

import (
	"fmt"
	"strings"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
)

// These are offsets in the payload of pktmon's events for a packet, whether it was dropped or not.
const (
	groupEnd, directionAt, packetTypeAt, componentAt = 8, 12, 14, 16
	dropReasonAt, dropLocationAt                     = 22, 26
	lengthAt, capturedAt, pktmonDataAt               = 30, 32, 34
)

func (e *Event) readPktmon(f *Frame) {
	// PKTMON_PACKET_TYPE goes on with payloads that have no IP header, and so no link type.
	const ethernet, wifi, ip = 1, 2, 3
	// PKTMON_DIRECTION_TAG counts in, out, Rx, Tx, ingress, egress.
	const lastDirection = 6
	if len(e.Payload) < pktmonDataAt {
		f.fail("an event of pktmon ends before its packet starts")
		return
	}
	field := func(at int) uint32 { return uint32(le.Uint16(e.Payload[at:])) }
	switch field(packetTypeAt) {
	case ethernet:
	case wifi:
		f.Link = linktype.IEEE80211
	case ip:
		f.Link = linktype.Raw
	default:
		f.fail("pktmon gives a packet a type other than Ethernet, Wi-Fi and IP")
		return
	}
	f.ifIndex = field(componentAt)
	f.length = max(field(lengthAt), field(capturedAt))
	if direction := field(directionAt); direction > 0 && direction <= lastDirection {
		f.flags = chain.Direction(direction%2 == 0)
	}
	e.setData(f, pktmonDataAt, field(capturedAt))
	f.Link = linkOf(f.Link, f.Data, f.length)
}

// readComponent reads the event that names a driver's place in the stack. It has an id, a type and two strings.
func (e *Event) readComponent() (id uint32, port chain.Port, ok bool) {
	const namesAt = 4
	if kindOf(e.Header) != pktmonComponent || len(e.Payload) <= namesAt {
		return 0, port, false
	}
	id = uint32(le.Uint16(e.Payload))
	driver, rest := cutName(e.Payload[namesAt:])
	description, _ := cutName(rest)
	return id, chain.Port{Name: driver, Description: fmt.Sprintf("%s (component %d)", description, id)}, true
}

func (e *Event) describeDrop() string {
	reason := e.word(dropReasonAt)
	return fmt.Sprintf("dropped by Windows: %s (reason %d, location %#x)", nameDrop(reason), reason, e.word(dropLocationAt))
}

// dropReasons follows PKTMON_DROP_REASON, which gives each part of Windows a range. Names lists the first of a range.
var dropReasons = []struct {
	first, last uint32
	part        string
	names       []string
}{
	{1, 200, "NDIS", strings.Fields(`InvalidData InvalidPacket Resources NotReady Disconnected NotAccepted Busy Filtered
		FilteredVLAN UnauthorizedVLAN UnauthorizedMAC FailedSecurityPolicy FailedPvlanSetting Qos Ipsec MacSpoofing
		DhcpGuard RouterGuard BridgeReserved VirtualSubnetId RequiredExtensionMissing InvalidConfig MTUMismatch`)},
	{201, 400, "NDIS", strings.Fields(`Pause Reset SendAborted ProtocolNotBound`)},
	{401, 600, "NetVsc", nil},
	{601, 700, "framing", strings.Fields(`LoopbackPacket InvalidSnapHeader InvalidEthernetType InvalidPacketLength
		HeaderNotContiguous InvalidDestinationType InterfaceNotReady ProviderNotReady InvalidLsoInfo InvalidUsoInfo
		InvalidMedium InvalidArpHeader NoClientInterface`)},
	{701, 800, "VFP", nil},
	{801, 900, "HTTP", nil},
	{901, 950, "IP", strings.Fields(`BadSourceAddress NotLocallyDestined ProtocolUnreachable PortUnreachable BadLength
		MalformedHeader NoRoute BeyondScope InspectionDrop TooManyDecapsulations AdministrativelyProhibited BadChecksum
		ReceivePathMax HopLimitExceeded AddressUnreachable RscPacket ForwardPathMax ArbitrationUnhandled InspectionAbsorb
		DontFragmentMtuExceeded BufferLengthExceeded AddressResolutionTimeout AddressResolutionFailure IpsecFailure`)},
	{951, 991, "ICMP", nil},
	{992, 995, "ARP", strings.Fields(`InvalidSource InvalidTarget DlSourceIsLocal NotLocallyDestined`)},
	{1200, 1300, "transport", strings.Fields(`SourceUnspecified DestinationMulticast HeaderInvalid ChecksumInvalid
		EndpointNotFound ConnectedPath SessionState ReceiveInspection AckInvalid ExpectedSyn Rst SynRcvdSyn
		SimultaneousConnect PawsFailed LandAttack MissedReset OutsideWindow DuplicateSegment ClosedWindow TcbRemoved
		FinWait2 ReassemblyConflict FinReceived ListenerInvalidFlags TcbNotInTcbTable`)},
	{1301, 1400, "load balancer", nil},
	{1401, 1500, "IPsec", nil},
}

func nameDrop(reason uint32) string {
	for _, r := range dropReasons {
		switch {
		case reason < r.first || reason > r.last:
		case int(reason-r.first) < len(r.names):
			return r.part + ", " + r.names[reason-r.first]
		default:
			return r.part
		}
	}
	return "cause unknown"
}
