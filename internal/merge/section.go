package merge

import (
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/wire"
)

// mostHeaderBytes keeps the section header well below the 1 MiB that libpcap reads.
const mostHeaderBytes = 512 << 10

// A sectionHeader gathers the options of the output's one section: the comments of all sections, each once, and the
// other options of the first section that has any. Those name one machine and one program, and may not be repeated.
type sectionHeader struct {
	// options are in the byte order of the output, and seen holds each of them.
	options   []byte
	seen      map[string]bool
	hasOthers bool
	// lossy counts the sections that had an option which is not kept.
	lossy int64
}

func (h *sectionHeader) add(block []byte, from, to wire.Order) {
	if from != to {
		block = slices.Clone(block)
		ngblock.Swap(block, from)
	}
	if h.seen == nil {
		h.seen = map[string]bool{}
	}
	takesOthers := !h.hasOthers
	hasLoss := false
	for option := range ngblock.Options(ngblock.OptionsOf(block, to), to) {
		encoded := ngblock.AppendOption(nil, to, option.Code, option.Value)
		isComment := option.Code == ngblock.Comment
		switch {
		case h.seen[string(encoded)]:
		case !isComment && !takesOthers, len(h.options)+len(encoded) > mostHeaderBytes:
			hasLoss = true
		default:
			h.seen[string(encoded)] = true
			h.options = append(h.options, encoded...)
			h.hasOthers = h.hasOthers || !isComment
		}
	}
	if hasLoss {
		h.lossy++
	}
}

func (h *sectionHeader) block(order wire.Order) []byte {
	head := ngblock.AppendSection(nil, order)[:ngblock.SectionHeadSize]
	return ngblock.AppendBlock(nil, order, head, nil, h.options)
}

func (h *sectionHeader) logLosses(log *finding.Log) {
	if h.lossy > 0 {
		log.Add(finding.SectionsMerged, 0, h.lossy)
		log.Describe(finding.SectionsMerged, "it also takes their comments, up to 512 KiB")
	}
}
