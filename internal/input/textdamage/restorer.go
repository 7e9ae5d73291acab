package textdamage

import (
	"bytes"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
)

// A restorer works on a capture in which every line end has become a line feed. Each may have been LF or CR LF, or,
// if they were merged, a lone CR. A record's length says how many were CR LF, and its checksums may say which.
type restorer struct {
	grammar format.Grammar
	merged  bool
	solver  solver

	written  int64
	lastTime int64
	// inSync says that the last bytes were a record.
	inSync bool
	// changes lists the records that were restored and have not been decoded yet.
	changes []change
	// provenRecords counts those that were restored by their checksums.
	provenRecords int
}

type change struct {
	offset  int64
	guessed bool
}

func newRestorer(grammar format.Grammar, merged bool) *restorer {
	return &restorer{grammar: grammar, merged: merged, solver: solver{grammar: grammar, merged: merged}}
}

// filter is a window.Filter. Bytes that start no record pass through.
func (r *restorer) filter(dst, src []byte, final bool) ([]byte, int) {
	start, at := len(dst), 0
	for at < len(src) && (final || len(src)-at > window.FilterReach/2) {
		f, found := r.frame(src[at:], final)
		r.inSync = found
		if !found {
			dst = append(dst, src[at])
			at++
			continue
		}
		dst = r.appendRecord(dst, r.written+int64(len(dst)-start), src[at:], f)
		at += f.end
	}
	r.written += int64(len(dst) - start)
	return dst, at
}

// appendRecord restores the record that damaged starts with. It will lie at an offset of the output.
func (r *restorer) appendRecord(dst []byte, offset int64, damaged []byte, f framing) []byte {
	record, how := r.solver.solve(damaged, f)
	if how == byChecksum {
		r.provenRecords++
	}
	if how != untouched || f.tied || !bytes.Equal(f.header, damaged[:f.bodyAt]) {
		r.changes = append(r.changes, change{offset: offset, guessed: how == byGuess || f.tied})
	}
	r.grammar.Learn(record)
	r.lastTime = f.time
	return append(dst, record...)
}

// takeChangesBefore removes the changes before an offset from the list, and returns them.
func (r *restorer) takeChangesBefore(offset int64) []change {
	n := 0
	for n < len(r.changes) && r.changes[n].offset < offset {
		n++
	}
	taken := r.changes[:n]
	r.changes = r.changes[n:]
	return taken
}
