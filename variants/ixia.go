package variants

// IXIA's file header ends with the size of all records, which is not to be
// trusted. Readers disagree on the resolution of hardware captures.
var (
	ixiaHardware = Dialect{
		Name: "ixia-hardware", Title: "IXIA hardware capture", Magic: 0x1c0001ac,
		FileHeaderSize: 28, RecordHeaderSize: 16, Resolution: Nano, MayBeMicro: true,
	}
	ixiaSoftware = Dialect{
		Name: "ixia-software", Title: "IXIA software capture", Magic: 0x1c0001ab,
		FileHeaderSize: 28, RecordHeaderSize: 16,
	}
)
