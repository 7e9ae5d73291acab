package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/format/zone"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// choices holds the values of the flags that take one of a few, for checking, help and completion.
var choices = map[string][]string{
	"byte-order": {"keep", "little", "big"},
	"resolution": {"keep", "micro", "nano"},
	"format":     {"pcap", "pcapng"},
	"compress":   {"none", "gzip", "zstd", "xz", "lz4"},
}

func choiceFlag(name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: fmt.Sprintf("`%s`: %s", strings.Join(choices[name], "|"), usage)}
}

func switchFlag(name, usage string, aliases ...string) cli.Flag {
	return &cli.BoolFlag{Name: name, Aliases: aliases, Usage: usage, DisableDefaultText: true}
}

func fileFlag(name, usage string, aliases ...string) cli.Flag {
	return &cli.StringFlag{Name: name, Aliases: aliases, Usage: usage, TakesFile: true}
}

// commonLinkTypes are the names that completion offers, and that a slip is held against.
var commonLinkTypes = []string{"ethernet", "raw", "null", "sll", "sll2", "radiotap", "ieee802_11", "ppp", "fddi"}

func variantNames() []string {
	var names []string
	for _, f := range all.Formats(nil).Formats {
		names = append(names, f.Variants()...)
	}
	slices.Sort(names)
	return names
}

func readFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "variant", Usage: "read the input as the variant `NAME`, whatever it seems to be: " +
			strings.Join(variantNames(), ", ")},
		&cli.StringFlag{Name: "link-type", Usage: "take the link type to be `NAME|N`, such as ethernet or 113"},
		&cli.StringFlag{Name: "zone", Usage: "take local times to be in `ZONE`: Europe/Berlin, +02:00 or local (default: UTC)"},
	}
}

// conversionFlags are those of convert, repair, merge and batch, which differ in how format and compression default.
func conversionFlags(byDefault string) []cli.Flag {
	return slices.Concat([]cli.Flag{
		choiceFlag("byte-order", "the output's byte order (default: keep)"),
		choiceFlag("resolution", "the output's resolution; micro truncates (default: keep)"),
		choiceFlag("format", "the output's format (default: "+byDefault+")"),
		choiceFlag("compress", "the output's compression (default: "+byDefault+")"),
		switchFlag("split", "write one pcap file for each link type"),
		switchFlag("to-ethernet", "give every packet an Ethernet header in place of its own link header"),
		switchFlag("sort", "order the packets by time; equal times keep their order"),
		&cli.StringFlag{Name: "snaplen", Usage: "state the snapshot length `N`, and cut longer packets"},
	}, readFlags(), []cli.Flag{
		switchFlag("strict", "fail at the first thing that needs repair"),
		switchFlag("force", "replace an existing output", "f"),
		switchFlag("quiet", "show no summary and no progress", "q"),
	})
}

// checkChoices refuses a value that is not among its flag's choices.
func checkChoices(c *cli.Context) error {
	for _, name := range slices.Sorted(maps.Keys(choices)) {
		value := strings.ToLower(c.String(name))
		if c.IsSet(name) && !slices.Contains(choices[name], value) {
			return usageError(fmt.Sprintf("--%s is one of %s, not %q%s",
				name, strings.Join(choices[name], ", "), c.String(name), suggest(value, choices[name], "")))
		}
	}
	return nil
}

// choice returns a flag's value, or "" for keep.
func choice[T ~string](c *cli.Context, name string) T {
	value := strings.ToLower(c.String(name))
	if value == "keep" {
		return ""
	}
	return T(value)
}

const errSplitPcapng usageError = "--split is for pcap output; pcapng holds all link types in one file"

// optionsOf reads whichever of the conversion flags a command has.
func optionsOf(c *cli.Context) (convert.Options, error) {
	var options convert.Options
	if err := checkChoices(c); err != nil {
		return options, err
	}
	options.Write = convert.Target{
		ByteOrder:   choice[variants.ByteOrder](c, "byte-order"),
		Resolution:  choice[variants.Resolution](c, "resolution"),
		Format:      choice[convert.Format](c, "format"),
		Compression: choice[compress.Codec](c, "compress"),
		Split:       c.Bool("split"),
		Force:       c.Bool("force"),
		ToEthernet:  c.Bool("to-ethernet"),
		Sort:        c.Bool("sort"),
	}
	if c.IsSet("snaplen") {
		snapLen, err := strconv.ParseInt(c.String("snaplen"), 10, 32)
		if err != nil || snapLen < 1 {
			return options, usageError(fmt.Sprintf("--snaplen is a number of bytes from 1 on, not %q; "+
				"262144 keeps nearly all packets whole", c.String("snaplen")))
		}
		options.Write.SnapLen = uint32(snapLen)
	}
	if options.Write.Split && options.Write.Format == convert.Pcapng {
		return options, errSplitPcapng
	}
	options.Read.Strict = c.Bool("strict")
	options.Read.Hints.Variant = strings.ToLower(c.String("variant"))
	if err := options.Read.Hints.Validate(); err != nil {
		return options, usageError(err.Error() + suggest(c.String("variant"), variantNames(), ""))
	}
	if c.IsSet("link-type") {
		link, err := linktype.Parse(c.String("link-type"))
		if err != nil {
			return options, usageError(err.Error() + suggest(c.String("link-type"), commonLinkTypes, ""))
		}
		options.Read.Hints.LinkType = &link
	}
	if c.IsSet("zone") {
		location, err := zone.Parse(c.String("zone"))
		if err != nil {
			return options, usageError(err.Error())
		}
		options.Read.Hints.Zone = location
	}
	return options, nil
}
