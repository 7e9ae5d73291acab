package variants

import (
	"bytes"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

const nokiaATM = 13

// nokia is written by IPSO firewalls. It keeps the standard magic number, so
// only the four extra bytes in each record header give it away.
var nokia = Dialect{
	Name: "nokia", Title: "Nokia pcap", Magic: MagicMicro, RecordHeaderSize: 20,
	Links:  map[LinkType]Link{nokiaATM: {Type: linktype.SunATM}},
	Adjust: toSunATM,
}

// toSunATM rewrites the flags byte of the ATM pseudo-header; the direction, VPI
// and VCI lie alike in both. Sun's byte also names the traffic; Nokia's does not.
func toSunATM(packet *Record, _ []byte, file *FileHeader) {
	const pseudoHeaderSize, direction = 4, 0x80
	p := packet.Data
	if LinkType(file.Link) == nokiaATM && len(p) >= pseudoHeaderSize {
		p[0] = p[0]&direction | atmTraffic(p[1], wire.Big.Uint16(p[2:]), p[pseudoHeaderSize:])
	}
}

func atmTraffic(vpi byte, vci uint16, pdu []byte) byte {
	const lane, llc, ilmi, signalling = 1, 2, 5, 6
	const signallingVCI, ilmiVCI = 5, 16
	const shortestLANEFrame, sscopSequenced = 16, 0x81
	switch {
	case vpi == 0 && vci == signallingVCI:
		return signalling
	case vpi == 0 && vci == ilmiVCI:
		return ilmi
	case bytes.HasPrefix(pdu, []byte{0xaa, 0xaa, 0x03}):
		return llc
	case len(pdu) < shortestLANEFrame || pdu[0] == sscopSequenced:
		return signalling
	}
	return lane
}
