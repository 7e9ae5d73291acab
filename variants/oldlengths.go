package variants

// oldLengths is pcap before version 2.4, and DG/UX's. The original length came
// first up to 2.2, and writers of 2.3 did not agree on the order.
var oldLengths = Dialect{
	Name: "old-lengths", Title: "pcap older than 2.4", Magic: MagicMicro, RecordHeaderSize: 16,
	Accepts: func(h FileHeader) bool {
		const dgux = 543
		return h.Major == 2 && h.Minor < 4 || h.Major == dgux && h.Minor == 0
	},
	EitherLengthOrder: true,
}
