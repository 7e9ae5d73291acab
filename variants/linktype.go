package variants

import "example.com/pcapmend/internal/linktype"

// LinkType is a number from the LINKTYPE_ registry: 1 is Ethernet. Its
// underlying type is uint16, and its String method gives its name.
type LinkType = linktype.Type

// The common link types. [ParseLinkType] knows the names of the others.
const (
	LinkTypeNull      LinkType = linktype.Null // BSD loopback
	LinkTypeEthernet  LinkType = linktype.Ethernet
	LinkTypePPP       LinkType = linktype.PPP
	LinkTypeRaw       LinkType = linktype.Raw // IPv4 or IPv6 with no link header
	LinkTypeIEEE80211 LinkType = linktype.IEEE80211
	LinkTypeLinuxSLL  LinkType = linktype.SLL // Linux cooked capture
	LinkTypeRadiotap  LinkType = linktype.Radiotap
	LinkTypeLinuxSLL2 LinkType = linktype.SLL2
)

// ParseLinkType reads a link type's number, or its name in any letter case, with or without LINKTYPE_ or DLT_.
func ParseLinkType(name string) (LinkType, error) { return linktype.Parse(name) }
