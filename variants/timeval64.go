package variants

// timeval64 comes from programs on 64-bit systems that wrote libpcap's
// in-memory packet header straight to the file.
var timeval64 = Dialect{
	Name: "timeval64", Title: "pcap with 64-bit times", Magic: MagicMicro, RecordHeaderSize: 24,
	Fields: Fields{Seconds: 0, Fraction: 8, Captured: 16, Original: 20, WideTime: true},
}
