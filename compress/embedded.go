package compress

import "example.com/pcapmend/internal/input/compression"

// An embeddedSource holds a stream among other data, as a disk image does, so it must learn where the stream ends.
// Only one layer of such a source is unpacked, which lets it bound the work.
type embeddedSource interface {
	// MemberEnded is told the offset at which a member ended or failed. It says whether the stream goes on.
	// It is called in order, on the goroutine that calls Read.
	MemberEnded(offset int64, sound bool) (goOn bool)
}

func isEmbedded(in *input) bool {
	_, ok := in.r.(embeddedSource)
	source, _ := in.r.(compression.Source)
	return ok || source.OnMemberEnd != nil
}

// mayGoOn asks an embedded source whether the stream goes on after the member that has just ended.
func mayGoOn(in *input, sound bool) bool {
	if source, _ := in.r.(compression.Source); source.OnMemberEnd != nil {
		return source.OnMemberEnd(in.position(), sound)
	}
	source, ok := in.r.(embeddedSource)
	return !ok || source.MemberEnded(in.position(), sound)
}
