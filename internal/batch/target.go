package batch

import (
	"cmp"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/repair"
)

// readOptions has a capture searched for only in files whose name promises one.
func (c *Config) readOptions(it *item) convert.Options {
	options := c.Options
	options.Read.Salvage = true
	options.Read.NoSearch = !filename.LikeCapture(it.path) || isDesktopMetadata(it.path)
	options.Digest = !c.DryRun
	options.Statistics = !c.DryRun
	return options
}

// targetFor keeps an input's format and compression, as far as they can be written.
func (c *Config) targetFor(source repair.Source) convert.Target {
	target := c.Options.Write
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

func keepsCompression(source repair.Source, target convert.Target) bool {
	return len(source.Compression) <= 1 && target.Compression == outerCodec(source)
}

// containerOf returns the format of an input as its extension would name it.
func containerOf(source repair.Source) string {
	if source.Variant == filename.Pcapng || source.Variant == "snoop" || all.IsForeign(source.Variant) {
		return source.Variant
	}
	return filename.Pcap
}

// naturalName is the output's path if neither format nor compression changes.
func (c *Config) naturalName(it *item) string {
	if c.InPlace || c.OutDir == "" {
		return it.path
	}
	return strings.TrimSuffix(c.OutDir, separator) + separator + it.relative
}

// wantedName is the output's path if no other input wants it too.
func (c *Config) wantedName(it *item, source repair.Source) filename.Parts {
	parts := filename.Split(c.naturalName(it))
	if all.IsForeign(source.Variant) {
		parts = parts.WithForeignFormat()
	}
	target := c.targetFor(source)
	if target.Compression != outerCodec(source) {
		parts.Codec = target.Compression.Extension()
	}
	extension := "." + string(target.Format)
	if string(target.Format) != containerOf(source) && !strings.EqualFold(parts.Format, extension) {
		parts.Format = extension
	}
	return parts
}
