package convert

import (
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/transform"
	"example.com/pcapmend/repair"
)

// Errors to test for with errors.Is. Those about the input, such as [repair.ErrNotCapture] and
// [repair.ErrUnsupported], are in package repair.
var (
	// ErrLinkTypes is wrapped by the error for packets of several link types that were to go into one pcap file.
	ErrLinkTypes = encode.ErrLinkTypes
	// ErrTimeRange is wrapped by the error for a time that the output cannot hold.
	ErrTimeRange = encode.ErrTimeRange
	// ErrNoEthernetForm is wrapped by the error for packets of a link type that Target.ToEthernet cannot rewrite.
	ErrNoEthernetForm = transform.ErrNoEthernetForm
	// ErrIsInput is wrapped by the error for an output that is the input, under any name.
	ErrIsInput = atomicfile.ErrIsInput
	// ErrBadOption is wrapped by the error for Options or a Target that cannot be used.
	ErrBadOption = repair.ErrBadOption
)
