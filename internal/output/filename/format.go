package filename

import "example.com/pcapmend/internal/format/all"

// The formats of output, spelled as their extensions are.
const (
	Pcap   = "pcap"
	Pcapng = "pcapng"
)

// A FormatRequest holds all that bears on the format of an output.
type FormatRequest struct {
	// Asked is the format that the user named, and Output the output's path. Either may be empty.
	Asked, Output string
	// Variant is what the input was read as.
	Variant string
	// Salvage is set for repair and batch, and Split if each link type is to get a file.
	Salvage, Split bool
}

// ChooseFormat is the one rule for the format of an output.
func ChooseFormat(request FormatRequest) string {
	switch {
	case request.Asked != "":
		return request.Asked
	case FormatOf(request.Output) != "":
		return FormatOf(request.Output)
	case request.Split: // only pcap is split
		return Pcap
	case request.Salvage && all.NeedsPcapng(request.Variant): // a repair drops nothing that it need not
		return Pcapng
	}
	return Pcap
}
