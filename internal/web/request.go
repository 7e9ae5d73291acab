package web

import (
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/format/zone"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// A Request is a file and the choices of the page's form, which are named as the command's flags are.
// An empty choice is the command's default.
type Request struct {
	// Name is that of a file in the current directory. The result is written beside it.
	Name       string              `json:"name"`
	Format     convert.Format      `json:"format"`
	ByteOrder  variants.ByteOrder  `json:"byte-order"`
	Resolution variants.Resolution `json:"resolution"`
	ToEthernet bool                `json:"to-ethernet"`
	LinkType   string              `json:"link-type"`
	Zone       string              `json:"zone"`
}

// path keeps a name from being taken for standard input, or in the command line for a flag.
func (r Request) path() string {
	if strings.HasPrefix(r.Name, "-") {
		return "./" + r.Name
	}
	return r.Name
}

func (r Request) options() (convert.Options, error) {
	options := convert.Options{
		Write:      convert.Target{Format: r.Format, ByteOrder: r.ByteOrder, Resolution: r.Resolution, ToEthernet: r.ToEthernet},
		Statistics: true,
	}
	options.Read.Salvage = true
	if r.LinkType != "" {
		link, err := linktype.Parse(r.LinkType)
		if err != nil {
			return options, err
		}
		options.Read.Hints.LinkType = &link
	}
	if r.Zone != "" {
		location, err := zone.Parse(r.Zone)
		if err != nil {
			return options, err
		}
		options.Read.Hints.Zone = location
	}
	return options, nil
}

// command returns the command line that gives the same bytes.
func (r Request) command() string {
	words := []string{"pcapmend", "repair", text.ShellWord(r.path())}
	add := func(flag, value string) {
		switch {
		case strings.HasPrefix(value, "-"): // a zone's offset, which ShellWord would take for a file's name
			words = append(words, flag, value)
		case value != "":
			words = append(words, flag, text.ShellWord(value))
		}
	}
	add("--format", string(r.Format))
	add("--byte-order", string(r.ByteOrder))
	add("--resolution", string(r.Resolution))
	add("--link-type", r.LinkType)
	add("--zone", r.Zone)
	if r.ToEthernet {
		words = append(words, "--to-ethernet")
	}
	return strings.Join(words, " ")
}
