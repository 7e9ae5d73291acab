package compress

import (
	"io"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// xzDictionary is that of the xz command at its default level.
const xzDictionary = 8 << 20

// xzPacker flushes by ending a stream, since the library has no other way. Joined streams are valid xz.
type xzPacker struct {
	w      io.Writer
	stream *xz.Writer
	// held waits for a stream to start. A short one gets a small dictionary, which spares
	// both this side and the reader setting up megabytes for a few packets.
	held    []byte
	started bool
}

func (x *xzPacker) Write(p []byte) (int, error) {
	const short = 1 << 20
	if x.stream == nil {
		if len(x.held)+len(p) <= short {
			x.held = append(x.held, p...)
			return len(p), nil
		}
		if err := x.start(xzDictionary); err != nil {
			return 0, err
		}
	}
	return x.stream.Write(p)
}

func (x *xzPacker) start(dictionary int) (err error) {
	config := xz.WriterConfig{DictCap: max(dictionary, lzma.MinDictCap)}
	x.stream, err = config.NewWriter(x.w)
	if err == nil {
		_, err = x.stream.Write(x.held)
	}
	x.held = x.held[:0]
	x.started = true
	return err
}

func (x *xzPacker) Flush() error {
	if len(x.held) > 0 {
		if err := x.start(len(x.held)); err != nil {
			return err
		}
	}
	stream := x.stream
	x.stream = nil
	if stream == nil {
		return nil
	}
	return stream.Close()
}

func (x *xzPacker) Close() error {
	if !x.started {
		if err := x.start(len(x.held)); err != nil {
			return err
		}
	}
	return x.Flush()
}
