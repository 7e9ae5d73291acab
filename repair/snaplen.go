package repair

import (
	"fmt"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// raiseSnapLen makes room for a packet that is longer than the stated snapshot
// length, to which libpcap would cut it. It goes straight to the usual largest
// size, so that an output header seldom needs changing twice.
func (r *Reader) raiseSnapLen(record *variants.Record, stated, uncounted uint32) {
	size, from, f := uint32(len(record.Data)), record.Interface, snapLenRaised
	room := uint32(linktype.UsualMaxPacket)
	switch {
	case size-stated <= uncounted:
		f, room = snapLenUncounted, stated+uncounted
	case size > room:
		room = max(size, linktype.MaxPacket(from.LinkType))
	}
	if from.SnapLen = max(from.SnapLen, room); r.note(f, r.win.Offset()) {
		r.describe(f, fmt.Sprintf("%s holds %s; the snapshot length is %s", r.nextPacket(), text.Count(size, "byte"), text.Number(stated)))
	}
}
