package format

import (
	"bytes"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// InterfaceName returns the name in a record of KindInterface, safe to print, or "" if it gives none.
func InterfaceName(record *variants.Record) string {
	const longestName = 256
	if record.Block == nil {
		return ""
	}
	order := wire.OrderOf(record.Interface.ByteOrder)
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		if option.Code == ngblock.IfName {
			name, _, _ := bytes.Cut(option.Value[:min(len(option.Value), longestName)], []byte{0})
			return text.Safe(string(name))
		}
	}
	return ""
}
