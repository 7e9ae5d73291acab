package variants

var standard = Dialect{Name: "standard", Title: "pcap", Magic: MagicMicro, RecordHeaderSize: 16}

var nanosecond = Dialect{Name: "nanosecond", Title: "pcap", Magic: MagicNano, RecordHeaderSize: 16, Resolution: Nano}
