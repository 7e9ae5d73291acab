package variants

// ss990417 shipped with Red Hat 6.1. It is the modified layout from before
// that had a magic number of its own.
var ss990417 = Dialect{
	Name: "ss990417", Title: "Red Hat 6.1 pcap (ss990417)", Magic: MagicMicro, RecordHeaderSize: 24,
	Links: cookedEthernet, Adjust: readLinuxFields,
}
