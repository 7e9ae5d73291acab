package evidence

const (
	// workPerByte bounds looking ahead, which keeps the time linear whatever the input holds.
	workPerByte = 16
	// allowance is the work that may be done before any is earned.
	allowance = 16 * Reach
)

// A Budget pays for looking ahead with the bytes that are consumed. Real damage does not exhaust it.
type Budget struct{ debt int64 }

// Earn pays off work for n consumed bytes.
func (b *Budget) Earn(n int) { b.debt = max(0, b.debt-int64(n)*workPerByte) }

// Afford takes on work on some bytes, unless too much is unpaid.
func (b *Budget) Afford(work int) bool {
	if b.debt > allowance {
		return false
	}
	b.debt += int64(work)
	return true
}

// A stride thins out a search for chains of records where false starts lie
// thick, as in programs and tables. A capture offers a start at every record,
// so it is still found, and the records before that are sought one by one later.
type stride struct {
	// paid is the offset up to which false starts have been paid for.
	paid int
	// spare false starts are free, once.
	spare int
}

// after returns where to look next after a false start.
func (s *stride) after(at int) int {
	// A burst is more false starts than one record holds, so it cannot pass over a capture.
	const bytesPerStart, freeStarts, burst = 512, 128, 32
	if s.spare > 0 {
		s.spare--
		return at + 1
	}
	if s.paid = max(s.paid, at) + bytesPerStart; s.paid-at <= freeStarts*bytesPerStart {
		return at + 1
	}
	// An odd step keeps the search from falling in with a table's period.
	return at + burst*bytesPerStart + s.paid/bytesPerStart%61
}
