package names

import (
	"cmp"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/repair"
)

// Target keeps an input's format and compression, unless others were asked for or they cannot be written.
func (n *Namer) Target(source repair.Source) convert.Target {
	target := n.asked
	target.Force = false
	target.Format = convert.Format(filename.ChooseFormat(filename.FormatRequest{
		Asked:   string(target.Format),
		Variant: source.Variant,
		Salvage: true,
		Split:   target.Split,
	}))
	kept := outerCodec(source)
	if compression.CheckWritable(kept) != nil {
		kept = compress.Xz
	}
	target.Compression = cmp.Or(target.Compression, kept)
	return target
}

func outerCodec(source repair.Source) compress.Codec {
	if len(source.Compression) == 0 {
		return compress.None
	}
	return source.Compression[0]
}

// KeepsCompression reports whether an output is compressed just as its input is.
func KeepsCompression(source repair.Source, target convert.Target) bool {
	return len(source.Compression) <= 1 && target.Compression == outerCodec(source)
}

// containerOf returns the format of an input as its extension would name it.
func containerOf(source repair.Source) string {
	if source.Variant == filename.Pcapng || source.Variant == "snoop" || all.IsForeign(source.Variant) {
		return source.Variant
	}
	return filename.Pcap
}

// Natural is the output's path if neither format nor compression changes.
func (n *Namer) Natural(file *find.File) string {
	if n.outDir == "" {
		return file.Path
	}
	return strings.TrimSuffix(n.outDir, paths.Separator) + paths.Separator + file.Relative
}

// Wanted is the output's path if no other input wants it too.
func (n *Namer) Wanted(file *find.File, source repair.Source) filename.Parts {
	parts := filename.Split(n.Natural(file))
	if all.IsForeign(source.Variant) {
		parts = parts.WithForeignFormat()
	}
	target := n.Target(source)
	if target.Compression != outerCodec(source) {
		parts.Codec = target.Compression.Extension()
	}
	extension := "." + string(target.Format)
	if string(target.Format) != containerOf(source) && !strings.EqualFold(parts.Format, extension) {
		parts.Format = extension
	}
	return parts
}
