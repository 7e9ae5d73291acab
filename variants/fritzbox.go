package variants

// fritzbox is what AVM's routers serve. It is the modified layout; only the
// router's fixed snapshot length tells it apart.
var fritzbox = Dialect{
	Name: "fritzbox", Title: "FRITZ!Box pcap", Magic: MagicModified, RecordHeaderSize: 24,
	Accepts: func(h FileHeader) bool { return h.Major == 2 && h.SnapLen == 2048 },
	Links:   cookedEthernet, Adjust: readLinuxFields,
}
