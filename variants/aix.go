package variants

import "example.com/pcapmend/internal/linktype"

// aix is written by IBM's tcpdump. It claims to be plain version 2.2, but
// counts nanoseconds and numbers link types as SNMP does.
var aix = Dialect{
	Name: "aix", Title: "AIX pcap", Magic: MagicMicro, RecordHeaderSize: 16,
	Accepts: func(h FileHeader) bool {
		_, known := aixLinks[LinkType(h.Link)]
		return h.Major == 2 && h.Minor == 2 && known
	},
	EitherLengthOrder: true, Resolution: Nano, Links: aixLinks,
}

var aixLinks = map[LinkType]Link{
	6:  {Type: linktype.Ethernet},
	9:  {Type: linktype.TokenRing},
	15: {Type: linktype.FDDI, Padding: 3},
	24: {Type: linktype.Null},
}
