package ngblock

import (
	"bytes"

	"example.com/pcapmend/internal/wire"
)

// The blocks in which Sysdig stores system calls, and which Wireshark reads.
const (
	sysdigEvent        BlockType = 0x204
	sysdigEventV2      BlockType = 0x216
	sysdigEventV2Large BlockType = 0x221
)

// IsEntryTooShort reports whether a block without its trailer is a log entry that lacks the fields that all of its
// type have. Wireshark stops at it.
func IsEntryTooShort(b []byte, order wire.Order) bool {
	const (
		shortestJournalEntry = len("__REALTIME_TIMESTAMP=0\n")
		eventSize            = 24 // processor, time, thread, length and type
		eventV2Size          = 28 // and the number of parameters
		netflix              = 10949
		netflixSize          = 8 // enterprise number and type
	)
	entry := b[BodyAt:]
	switch TypeOf(b, order) {
	case Journal:
		return len(bytes.TrimRight(entry, "\x00")) < shortestJournalEntry
	case sysdigEvent:
		return len(entry) < eventSize
	case sysdigEventV2, sysdigEventV2Large:
		return len(entry) < eventV2Size
	case Custom, CustomNoCopy:
		return len(entry) < Custom.HeadSize()-BodyAt || order.Uint32(entry) == netflix && len(entry) < netflixSize
	}
	return false
}
