package filetype_test

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

func identify(sample []byte) filetype.Type {
	return filetype.Identify(sample, all.Formats(nil).Catalog)
}

// zipOf stores the same content under each name.
func zipOf(t *testing.T, content []byte, names ...string) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range names {
		member, err := w.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = member.Write(content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestDocumentsAreToldFromZipArchives(t *testing.T) {
	const isArchive = "a zip archive"
	xml := []byte("<a/>")
	word := zipOf(t, xml, "[Content_Types].xml", "_rels/.rels", "word/document.xml")
	for _, c := range []struct {
		want string
		file []byte
	}{
		{"Word document", word},
		{"Excel document", zipOf(t, xml, "xl/workbook.xml", "docProps/app.xml", "[Content_Types].xml")},
		{"PowerPoint document", zipOf(t, xml, "_rels/.rels", "ppt/presentation.xml")},
		{"OpenDocument", zipOf(t, []byte("application/vnd.oasis.opendocument.text"), "mimetype", "Pictures/1.png")},
		{"OpenDocument", zipOf(t, xml, "mimetype", "content.xml")},
		{"EPUB", zipOf(t, xml, "mimetype", "META-INF/container.xml")},
		{"iWork", zipOf(t, xml, "Data/1.png", "Index/Document.iwa")},
		{"Message Analyzer", zipOf(t, xml, "14eabe6d.mmindex", "[Content_Types].xml")},
		{isArchive, zipOf(t, word, "report.docx", "trace.pcap")},
		{isArchive, zipOf(t, xml, "word/trace.pcap")},
		{isArchive, zipOf(t, xml, "[Content_Types].xml", "raw/trace.pcap")},
		{isArchive, zipOf(t, xml, "mimetype", "trace.pcap")},
		{isArchive, word[:20]},
	} {
		got := identify(c.file)
		format := archive.Identify(io.NewSectionReader(bytes.NewReader(c.file), 0, int64(len(c.file))), "x.zip")
		isDocument := c.want != isArchive && c.want != "Message Analyzer"
		switch {
		case !strings.Contains(got.Description, c.want), !got.Certain, (format == archive.Zip) != (c.want == isArchive):
			t.Errorf("%s is taken for %+v, and for an archive of the format %q", c.want, got, format)
		case got.MayHoldPackets == isDocument, (filetype.KindOf(got.Description) == "document") != isDocument:
			t.Errorf("%s is of the wrong kind: %+v", c.want, got)
		}
	}
}

func TestUnrelatedFilesHaveAKind(t *testing.T) {
	noise := string(synth.Noise(synth.Rand(1), 300))
	for kind, files := range map[string][]string{
		"video":      {"\x00\x00\x00\x18ftypisom" + noise, "RIFF\x00\x01\x00\x00AVI " + noise, "\x1a\x45\xdf\xa3" + noise},
		"image":      {"\x89PNG\r\n\x1a\n" + noise, "\x00\x00\x00\x18ftypheic" + noise, "RIFF\x00\x01\x00\x00WEBP" + noise},
		"sound file": {"RIFF\x00\x01\x00\x00WAVEfmt " + noise, "ID3\x03\x00" + noise},
		"key file": {
			"\x05\x02\x00\x00\x00\x40\x00\x01\x00\x0bEXAMPLE.COM" + noise, "\x30\x82\x01\x2f\x02\x01\x03" + noise,
			"-----BEGIN RSA PRIVATE KEY-----\nMIIEowIB\n", "# keys\nCLIENT_RANDOM " + strings.Repeat("0f", 32) + " 0f0f\n",
		},
		"script":     {"#!/bin/sh\nexit\n", "@ECHO OFF\r\nexit\r\n", "local p = Proto(\"p\", \"P\")\n"},
		"document":   {"%PDF-1.7\n", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + noise, `{\rtf1\ansi text}`},
		"program":    {"\x7fELF" + noise},
		"text file":  {"the moov box\n", `print("--- BEGIN:BTSNOOP_LOG_SUMMARY")`},
		"web page":   {"<!DOCTYPE html>"},
		"empty file": {""},
		"":           {noise, "\x05\x02" + noise, "\x30\x82\x01\x30\x02\x01\x03" + noise, "\x07" + noise},
	} {
		for _, file := range files {
			got := identify([]byte(file))
			if filetype.KindOf("this is "+got.Description) != kind || got.MayHoldPackets {
				t.Errorf("%.20q is taken for %+v, and not for a %s", file, got, kind)
			}
		}
	}
}

func TestTracesThatAreNotReadAreNamedWithWhatToDo(t *testing.T) {
	cabinet := append([]byte("MSCF"), make([]byte, 56)...)
	wantNamed(t, slices.Concat(cabinet, []byte("report.html\x00report.etl\x00")), "unpack report.etl")
	wantNamed(t, slices.Concat(cabinet, []byte("setup.inf\x00")), "a cabinet archive")

	const summary = "--- BEGIN:BTSNOOP_LOG_SUMMARY (99 bytes in) ---\nAgdDfxcoWAAA\n"
	wantNamed(t, []byte(summary), "btsnooz.py")
	wantNamed(t, []byte(strings.Repeat("Bluetooth Status\n", 999)+"  "+summary), "btsnooz.py")
	wantNamed(t, []byte("==========\n== dumpstate: 2020-01-01 10:00:00\n==========\n"), "btsnooz.py")
}

func TestAPPPDumpThatEditcapReadsIsNamed(t *testing.T) {
	const frame = "\x7e\xff\x03\xc0\x21\x01\x01\x00\x04\xd1\xb5\x7e"
	dump := []byte("\x07\x46\xa9\x06\xd5" + "\x06\x0f\x01\x00\x0c" + frame + "\x05\x00\x00\x01\x00\x02\x00\x0c" + frame)
	wantNamed(t, dump, "a pppd dump")
	path := filepath.Join(t.TempDir(), "dump")
	if err := os.WriteFile(path, dump, 0o600); err != nil {
		t.Fatal(err)
	}
	if converted := peer.Run(t, nil, "editcap", path, "-"); bytes.Count(converted, []byte(frame[1:9])) != 2 {
		t.Errorf("editcap makes %q of it", converted)
	}
}
