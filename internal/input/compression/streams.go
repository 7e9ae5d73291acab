package compression

import "io"

// A Source is a reader for compress.NewReader, with what the caller knows about it.
type Source struct {
	io.Reader
	// MayReadAhead says that waiting for later input holds up no live stream, so that blocks may be unpacked side by
	// side. Leave it unset if OnMemberEnd is set.
	MayReadAhead bool
	// OnMemberEnd is set for a stream that lies among other data, as in a disk image. It is told the offset at which
	// each member ended or failed, on the goroutine that calls Read, and says whether the stream goes on.
	// Only one layer of such a source is unpacked, which lets the caller bound the work.
	OnMemberEnd func(offset int64, sound bool) (goOn bool)
}

// A Destination is a writer for compress.NewWriter whose owner shows progress.
type Destination struct {
	io.Writer
	// OnBacklog is told each change in the number of bytes that the compress.Writer has taken and not yet compressed.
	// It may be called from any goroutine.
	OnBacklog func(change int)
}
