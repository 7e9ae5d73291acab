package report

import (
	"errors"
	"io/fs"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/repair"
)

// Advice names the flag that gets past an error, if there is one.
func Advice(err error) string {
	switch {
	case errors.Is(err, fs.ErrExist):
		return "--force replaces it"
	case errors.Is(err, repair.ErrLinkType):
		return "give it with --link-type NAME or NUMBER"
	case errors.Is(err, convert.ErrLinkTypes):
		return "--split writes a pcap file for each; --to-ethernet makes them one; " +
			"pcapng output (--format pcapng) holds them all"
	case errors.Is(err, convert.ErrNoEthernetForm):
		return "leave out --to-ethernet; --split writes a pcap file for each link type"
	case errors.Is(err, convert.ErrTimeRange):
		return "pcapng output (--format pcapng) at the input's own resolution holds a wider range; " +
			`"pcapmend repair" writes the nearest time`
	}
	return ""
}
