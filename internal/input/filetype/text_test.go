package filetype_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"testing"

	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// dump prints bytes in lines of sixteen, as a format for the offset and one for each pair of bytes say.
func dump(b []byte, offset, pair string) string {
	var out strings.Builder
	for at := 0; at+16 <= len(b); at += 16 {
		fmt.Fprintf(&out, offset, at)
		for i := at; i < at+16; i += 2 {
			fmt.Fprintf(&out, pair, b[i], b[i+1])
		}
		out.WriteString("\n")
	}
	return out.String()
}

func wantNamed(t *testing.T, in []byte, want string) {
	t.Helper()
	_, err := readtest.Try(t, in, repair.Options{Salvage: true})
	if !errors.Is(err, repair.ErrUnsupported) || !strings.Contains(err.Error(), want) {
		t.Errorf("%.40q gives %v, want %q", in, err, want)
	}
}

func TestTextThatStandsForACaptureIsNamedWithItsCure(t *testing.T) {
	packets := synth.Traffic(1, 20)
	for _, f := range []synth.Format{synth.Standard(synth.Little), synth.Standard(synth.Big),
		synth.Variant("pcapng", synth.Little)} {
		file := f.Lay(packets).Bytes
		wantNamed(t, []byte(base64.StdEncoding.EncodeToString(file)), "base64 -d")
		wantNamed(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: file}), "certutil -decode")
		wantNamed(t, []byte(hex.EncodeToString(file)), "xxd -r -p")
		wantNamed(t, []byte(dump(file, "%08x:", " %02x%02x")), `"xxd -r"`)
		wantNamed(t, []byte(hex.Dump(file)), "hex dump of a capture file")
	}
	wantNamed(t, []byte("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n"), "git lfs pull")
	wantNamed(t, []byte("begin 644 trace.pcap\nMU,.RH0(`!```\n"), "uudecode")
	wantNamed(t, []byte(dump(packets[0].Data, "%04x  ", " %02x %02x")), "text2pcap")
	wantNamed(t, []byte("12:00:00.1 IP a > b: tcp\n"+dump(packets[0].Data, "\t0x%04x: ", " %02x%02x")), "text2pcap")
}

func TestReplacedBytesAreNamedAndNotSalvaged(t *testing.T) {
	toASCII := func(r rune) rune {
		if r > 127 {
			return '?'
		}
		return r
	}
	for _, order := range []synth.Order{synth.Little, synth.Big} {
		for _, name := range []string{"standard", "nanosecond", "modified", "pcapng"} {
			file := synth.Variant(name, order).Lay(synth.Traffic(1, 50)).Bytes
			wantNamed(t, []byte(string(bytes.Runes(file))), "fetch the file again")
			wantNamed(t, bytes.Map(toASCII, file), "fetch the file again")
		}
	}
}

func TestOtherTextIsOnlyText(t *testing.T) {
	for _, in := range []string{"hello\n", "deadbeefdeadbeef\n", "QUJDREVGR0hJSktM\n", "0000 is not a dump\n"} {
		_, err := readtest.Try(t, []byte(in), repair.Options{Salvage: true})
		if err == nil || errors.Is(err, repair.ErrUnsupported) || err.Error() != "this is text, not a capture" {
			t.Errorf("%q gives %v", in, err)
		}
	}
}

func TestChangedLineEndsInASectionHeaderAreNamed(t *testing.T) {
	file := synth.Variant("pcapng", synth.Little).Lay(synth.Traffic(1, 50)).Bytes
	for _, change := range [][2]string{{"\r\n", "\n"}, {"\r", ""}, {"\r", "\n"}, {"\n", "\r"}} {
		result, err := readtest.Try(t, bytes.ReplaceAll(file, []byte(change[0]), []byte(change[1])),
			repair.Options{Salvage: true})
		if said := fmt.Sprint(result.Findings, err); !strings.Contains(said, "text transfer") {
			t.Errorf("%q: %s", change, said)
		}
	}
}

func TestACaptureIsFoundInTheAttachmentOfAMail(t *testing.T) {
	const mail = "Subject: the trace\r\nContent-Transfer-Encoding: base64\r\n\r\n"
	capture := synth.Standard(synth.Big).Lay(synth.Traffic(1, 2)).Bytes
	for content, want := range map[string]bool{string(capture): true, "%PDF-1.7 and so on": false} {
		sample := base64.StdEncoding.AppendEncode([]byte(mail), []byte(content))
		if filetype.HasBase64Capture(sample, all.Formats(nil).Catalog) != want {
			t.Errorf("%.8q: want %v", content, want)
		}
	}
}
