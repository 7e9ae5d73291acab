package variants

// Magic numbers that several variants share.
const (
	MagicMicro    uint32 = 0xa1b2c3d4
	MagicNano     uint32 = 0xa1b23c4d
	MagicModified uint32 = 0xa1b2cd34
)

// A Dialect describes a format that has a file header and then records with a
// header of fixed size. Only Name, Magic and RecordHeaderSize are required.
type Dialect struct {
	// Name selects the variant and stands in reports. Title, if set, stands in summaries.
	Name, Title string
	// Magic is the first four bytes of the file, in the file's byte order.
	Magic uint32
	// FileHeaderSize is 24 if zero.
	FileHeaderSize int
	// ParseFileHeader reads a file header that is not laid out as pcap's.
	ParseFileHeader func(header []byte) (FileHeader, bool)
	// Accepts tells whether a file header is of this variant. If nil, version 2.4 is.
	Accepts func(FileHeader) bool

	RecordHeaderSize int
	// Fields places the fields in the record header. If zero, they lie as in standard pcap.
	Fields Fields
	// EitherLengthOrder allows the original length to stand before the captured one.
	EitherLengthOrder bool
	// Resolution is Micro if not specified.
	Resolution Resolution
	// MayBeMicro lets the fractions overrule a Resolution of Nano.
	MayBeMicro bool

	// Links translates link types that the variant numbers in its own way.
	Links map[LinkType]Link
	// Adjust completes a packet from the rest of its record header. It may change Data in place.
	Adjust func(packet *Record, recordHeader []byte, file *FileHeader)
}

// Fields holds the offsets of the 32-bit fields in a record header.
type Fields struct {
	Seconds, Fraction, Captured, Original int
	// Size, if not zero, places the size of the whole record with its padding.
	Size int
	// WideTime makes Seconds and Fraction 64 bits each.
	WideTime bool
}

// Link says what one of a variant's link type numbers stands for.
type Link struct {
	Type LinkType
	// Padding is how many bytes stand before each frame. Both lengths count them.
	Padding int
	// Uncounted is how many bytes of a frame the snapshot length leaves out.
	Uncounted int
}

// FileHeader holds the fields of a file header as they were written.
type FileHeader struct {
	ByteOrder    ByteOrder
	Major, Minor uint16
	Zone         int32
	SigFigs      uint32
	SnapLen      uint32
	// Link is the whole field: the link type is its low 16 bits.
	Link uint32
}

// Builtin returns the variants that pcapmend knows. Of two that fit a file
// equally well, the earlier is taken.
func Builtin() []Dialect {
	return []Dialect{
		standard,
		nanosecond,
		fritzbox,
		modified,
		ss990915,
		ss990417,
		nokia,
		timeval64,
		aix,
		oldLengths,
		ixiaHardware,
		ixiaSoftware,
		sunSnoop,
	}
}
