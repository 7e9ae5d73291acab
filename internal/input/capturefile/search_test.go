package capturefile

import (
	"archive/zip"
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
)

var capture = synth.Standard(synth.Little).Lay(synth.Traffic(1, 5)).Bytes

// zipOf makes an archive of captures and notes. A member whose name starts with "secret" is marked as encrypted.
func zipOf(t *testing.T, names []string) string {
	t.Helper()
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range names {
		header := &zip.FileHeader{Name: name}
		if strings.HasPrefix(name, "secret") {
			header.Flags = 1 // APPNOTE 4.4.4
		}
		content := capture
		if filepath.Ext(name) == ".txt" {
			content = []byte("taken on the second floor\n")
		}
		member, err := w.CreateHeader(header)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := member.Write(content); err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(t.TempDir(), "in.zip")
	if err := errors.Join(w.Close(), os.WriteFile(path, archive.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	return path
}

func convertFile(t *testing.T, path string) ([]byte, error) {
	in, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	reader, err := in.NewReader(t.Context(), convert.Options{})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var out bytes.Buffer
	_, err = reader.WriteStream(&out, convert.Target{})
	return out.Bytes(), err
}

func TestTheOneCaptureOfAnArchiveIsRead(t *testing.T) {
	got, err := convertFile(t, zipOf(t, []string{"notes.txt", "a.pcap"}))
	if err != nil || !bytes.Equal(got, capture) {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
}

func TestAnyOtherArchiveIsDescribed(t *testing.T) {
	for names, want := range map[string]string{
		"notes.txt":               "a zip archive in which no capture can be read",
		"a.pcap b.pcap":           "holds 2 captures: a.pcap, b.pcap; ",
		"secret.pcap secret.txt":  "members are encrypted (secret.pcap, secret.txt): unpack it with its password first",
		"a.pcap secret.txt":       "holds 1 capture: a.pcap; and 1 member that cannot be read: secret.txt (",
		"secret.pcap a.pcap b.ng": "holds 2 captures: a.pcap, b.ng; and 1 member that cannot be read: secret.pcap (",
	} {
		_, err := convertFile(t, zipOf(t, strings.Fields(names)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", names, err, want)
		}
		if errors.Is(err, ErrSeveralCaptures) != strings.HasPrefix(want, "holds") {
			t.Errorf("%s: ErrSeveralCaptures is wrong for %v", names, err)
		}
	}
}

func TestBatchIsNotSaidToTakeWhatCannotBeRead(t *testing.T) {
	for names, want := range map[string]string{
		"a.pcap b.pcap":             "takes them all",
		"a.pcap b.pcap secret.pcap": "takes what can be read",
	} {
		_, err := convertFile(t, zipOf(t, strings.Fields(names)))
		if err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %v, want it to end in %s", names, err, want)
		}
	}
}
