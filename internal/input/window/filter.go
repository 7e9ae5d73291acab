package window

import "io"

// FilterReach is how much input a Filter is shown at least, unless the stream ends or stalls.
const FilterReach = 1 << 20

// A Filter appends to dst what it makes of the start of src, and says how much
// of src that took. It must take something of FilterReach bytes, and all of a final src.
type Filter func(dst, src []byte, final bool) (made []byte, taken int)

// Through returns a window on what f makes of the rest of w, which it takes over.
func (w *Window) Through(f Filter) *Window {
	return newWindow(w.ctx, &filtered{from: w, filter: f}, w.live)
}

// filtered is the source of a window that was made by Through.
type filtered struct {
	from   *Window
	filter Filter
	// made is the filter's last output, and pending the part of it that has not been read.
	made, pending []byte
}

func (f *filtered) read(p []byte, hurried bool) (n int, err error) {
	for {
		copied := copy(p[n:], f.pending)
		n += copied
		f.pending = f.pending[copied:]
		if n == len(p) {
			return n, nil
		}
		if err := f.from.Fill(FilterReach); err != nil {
			return n, err
		}
		var taken int
		f.made, taken = f.filter(f.made[:0], f.from.Bytes(), f.from.Ended())
		f.from.Advance(taken)
		f.pending = f.made
		switch {
		case taken > 0 || len(f.made) > 0:
			continue
		case f.from.Ended():
			return n, io.EOF
		case !f.from.Stalled():
			return n, io.ErrNoProgress
		case hurried:
			return n, errStalled
		default:
			if err := f.from.Await(); err != nil {
				return n, err
			}
		}
	}
}

func (f *filtered) close() { f.from.Close() }
