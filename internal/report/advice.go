package report

import (
	"errors"
	"fmt"
	"io/fs"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// Complaint words an error, after the name of the input that it is about unless it names a file itself.
// Input may be empty.
func Complaint(input string, err error) string {
	message := err.Error()
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		message = fmt.Sprintf("cannot %s %s: %v", pathErr.Op, pathErr.Path, pathErr.Err)
	} else if input != "" {
		message = InputName(input) + ": " + message
	}
	return text.Safe(message)
}

// AdviceFor says what to do about an error in reading one input, if anything can be.
func AdviceFor(err error, input string, read repair.Options) string {
	_, isDamage := errors.AsType[*repair.DamageError](err)
	word := text.ShellWord(input)
	switch {
	case isDamage && errors.Is(err, repair.ErrUnsupported): // repair would skip what follows, and the error says what helps
		return ""
	case isDamage && read.Strict:
		return `this needs a repair, which --strict forbids; "pcapmend inspect ` + word + `" lists all that do`
	case isDamage:
		return `the file is damaged here: "pcapmend repair ` + word + `" keeps what follows`
	}
	return Advice(err)
}

// Advice names the flag that gets past an error, if there is one.
func Advice(err error) string {
	switch {
	case errors.Is(err, fs.ErrExist):
		return "--force replaces it"
	case errors.Is(err, repair.ErrLinkType):
		return "give it with --link-type NAME or NUMBER"
	case errors.Is(err, convert.ErrLinkTypes):
		return "--split writes a pcap file for each; --to-ethernet makes them one; " +
			"pcapng output (--format pcapng) holds them all"
	case errors.Is(err, convert.ErrNoEthernetForm):
		return "leave out --to-ethernet; --split writes a pcap file for each link type"
	case errors.Is(err, convert.ErrTimeRange):
		return "pcapng output (--format pcapng) at the input's own resolution holds a wider range; " +
			`"pcapmend repair" writes the nearest time`
	}
	return ""
}
