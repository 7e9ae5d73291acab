package filename

import "example.com/pcapmend/compress"

// Repaired returns the path that repair writes to if none is named: NAME.fixed.pcap or the like, beside the input.
func Repaired(input, format string, codec compress.Codec) string {
	return Fit(Split(input).Stem, ".fixed."+format+codec.Extension())
}
