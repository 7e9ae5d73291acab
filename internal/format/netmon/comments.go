package netmon

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/winevent"
)

const (
	// An entry has a type, the offset of its frame, and the size of its title. The title, a size and the body follow.
	commentHeadSize, sizeSize = 12, 4
	mostComments, mostOnFrame = 1 << 17, 8
	// longestText is how much of a title or a body is read. A comment of pcapng holds less.
	longestText = 1 << 18
)

// comments finds the comments on each frame. It keeps only their places in memory.
type comments struct {
	stored *io.SectionReader
	// entries is sorted by frame.
	entries []comment
}

type comment struct {
	frame       int64
	title, body part
}

// index reports whether it could take in all of the comments.
func (c *comments) index(place part) (isWhole bool, err error) {
	end := min(place.end(), c.stored.Size())
	at := place.offset
	for len(c.entries) < mostComments {
		entry, found, err := c.readEntry(at, end)
		if err != nil {
			return false, err
		}
		if !found {
			break
		}
		c.entries = append(c.entries, entry)
		at = entry.body.end()
	}
	slices.SortStableFunc(c.entries, func(a, b comment) int { return cmp.Compare(a.frame, b.frame) })
	isWhole = at == place.end()
	for i := mostOnFrame; i < len(c.entries); i++ {
		isWhole = isWhole && c.entries[i].frame != c.entries[i-mostOnFrame].frame
	}
	return isWhole, nil
}

func (c *comments) readEntry(at, end int64) (entry comment, found bool, err error) {
	var head [commentHeadSize]byte
	if at+commentHeadSize > end {
		return entry, false, nil
	}
	if err := chain.ReadAt(c.stored, head[:], at); err != nil {
		return entry, false, err
	}
	entry.frame = int64(le.Uint32(head[4:]))
	entry.title = part{offset: at + commentHeadSize, size: int64(le.Uint32(head[8:]))}
	if entry.title.end()+sizeSize > end {
		return entry, false, nil
	}
	if err := chain.ReadAt(c.stored, head[:sizeSize], entry.title.end()); err != nil {
		return entry, false, err
	}
	entry.body = part{offset: entry.title.end() + sizeSize, size: int64(le.Uint32(head[:]))}
	return entry, entry.body.end() <= end, nil
}

// on returns the comments on the frame at an offset, each as its title and then its body, in plain text.
func (c *comments) on(frame int64) ([]string, error) {
	i, _ := slices.BinarySearchFunc(c.entries, frame, func(e comment, frame int64) int { return cmp.Compare(e.frame, frame) })
	var texts []string
	for ; i < len(c.entries) && c.entries[i].frame == frame && len(texts) < mostOnFrame; i++ {
		title, titleErr := c.read(c.entries[i].title)
		body, bodyErr := c.read(c.entries[i].body)
		if err := cmp.Or(titleErr, bodyErr); err != nil {
			return nil, err
		}
		heading, _ := winevent.CutString(title)
		texts = append(texts, strings.TrimSpace(strings.TrimSpace(heading)+"\n"+plainText(body)))
	}
	return texts, nil
}

func (c *comments) read(p part) ([]byte, error) {
	b := make([]byte, min(p.size, longestText))
	return b, chain.ReadAt(c.stored, b, p.offset)
}
