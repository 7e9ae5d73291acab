package ngblock

import "example.com/pcapmend/internal/wire"

// The types of name record, which have the shape of options ("Name Resolution Block").
const (
	ipv4Record  Code = 1
	ipv6Record  Code = 2
	eui48Record Code = 3
	eui64Record Code = 4
)

var addressSizes = map[Code]int{ipv4Record: 4, ipv6Record: 16, eui48Record: 6, eui64Record: 8}

// LacksAddress reports whether a name record is too short for its address, which stops Wireshark and gopacket.
func LacksAddress(record Option) bool { return len(record.Value) < addressSizes[record.Code] }

// LacksTerminator reports whether a record's last name has no zero byte after it.
// That stops Wireshark, which reads only the records for IP addresses.
func LacksTerminator(record Option) bool {
	isForIP := record.Code == ipv4Record || record.Code == ipv6Record
	return isForIP && len(record.Value) > addressSizes[record.Code] && record.Value[len(record.Value)-1] != 0
}

// AppendTerminated appends a name record with a zero byte after its last name.
// In a record of the greatest length, that takes the place of the last character.
func AppendTerminated(dst []byte, order wire.Order, record Option) []byte {
	const longestValue = 1<<16 - 1
	size := min(len(record.Value), longestValue-1)
	return AppendOption(dst, order, record.Code, append(record.Value[:size:size], 0))
}

// AppendNames appends a name resolution block. It adds the end markers of the records and of the options.
func AppendNames(dst []byte, order wire.Order, records, options []byte) []byte {
	head := append(order.AppendUint32(nil, uint32(Names), 0), records...)
	return AppendBlock(dst, order, AppendOption(head, order, endOfOptions, nil), nil, options)
}
