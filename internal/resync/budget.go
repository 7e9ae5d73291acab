package resync

const (
	// workPerByte is how many bytes may be examined for each byte consumed.
	workPerByte = 16
	// allowance is the work that may be done before any is earned.
	allowance = 16 * Reach
)

// A Budget keeps the running time linear whatever the input holds: looking ahead is paid for with consumed bytes.
// Real damage does not exhaust it.
type Budget struct{ debt int64 }

// Earn pays off work for n consumed bytes.
func (b *Budget) Earn(n int) { b.debt = max(0, b.debt-int64(n)*workPerByte) }

// IsExhausted reports whether too much work is unpaid.
func (b *Budget) IsExhausted() bool { return b.debt > allowance }

// Spend takes on the work of examining some bytes. It refuses if the budget is exhausted.
func (b *Budget) Spend(work int) bool {
	if b.IsExhausted() {
		return false
	}
	b.debt += int64(work)
	return true
}

// A Stride thins out a search for chains of records where false starts are dense, as in programs and tables.
// A capture offers a start at every record, so it is still found. Its earlier records are then sought one by one.
type Stride struct {
	// Free is the number of false starts that do not count.
	Free int
	// paidUpTo is the offset that the search would have reached if each false start had taken bytesPerStart.
	paidUpTo int
}

// After returns where to look next after a false start.
func (s *Stride) After(at int) int {
	const (
		bytesPerStart = 512
		startsAhead   = 128
		// burst is more false starts than one record holds, so the search between two skips meets a real header.
		burst = 32
		// jitter keeps the skips from falling in with the period of a table.
		jitter = 61
	)
	if s.Free > 0 {
		s.Free--
		return at + 1
	}
	s.paidUpTo = max(s.paidUpTo, at) + bytesPerStart
	if s.paidUpTo-at <= startsAhead*bytesPerStart {
		return at + 1
	}
	return at + burst*bytesPerStart + s.paidUpTo/bytesPerStart%jitter
}
