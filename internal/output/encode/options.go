package encode

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

var markComments = [...]struct {
	mark    variants.Marks
	comment string
}{
	{mark: variants.Cut, comment: "pcapmend: this packet was cut; some of its captured bytes are lost"},
	{mark: variants.Guessed, comment: "pcapmend: this packet's length, interface or line ends are a guess"},
	{mark: variants.Doubtful, comment: "pcapmend: damage beside this packet may reach into it"},
}

// commentedMarks are those of markComments.
const commentedMarks = variants.Cut | variants.Guessed | variants.Doubtful

func appendMarkComments(options []byte, order wire.Order, marks variants.Marks) []byte {
	for _, m := range markComments {
		if marks&m.mark != 0 {
			options = ngblock.AppendOption(options, order, ngblock.Comment, []byte(m.comment))
		}
	}
	return options
}

// appendFlags appends a packet's flags, unless they are zero.
func appendFlags(options []byte, order wire.Order, flags uint32) []byte {
	if flags == 0 {
		return options
	}
	var value [4]byte
	order.PutUint32(value[:], flags)
	return ngblock.AppendOption(options, order, ngblock.PacketFlags, value[:])
}

func appendTimeUnit(options []byte, order wire.Order, unit ngblock.TimeUnit) []byte {
	return ngblock.AppendOption(options, order, ngblock.IfTimeUnit, []byte{byte(unit)})
}
