package variants

// ss990915 shipped with SuSE 6.3. It shares the modified magic number, and has
// four more bytes in each record header.
var ss990915 = Dialect{
	Name: "ss990915", Title: "SuSE 6.3 pcap (ss990915)", Magic: MagicModified, RecordHeaderSize: 28,
	Links: cookedEthernet, Adjust: readLinuxFields,
}
