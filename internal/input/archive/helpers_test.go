package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

type file struct {
	name string
	data []byte
}

// noise cannot be compressed, so that a place in an archive is a place in its member.
func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

var three = []file{{"a", noise(1, 3000)}, {"dir/b", noise(2, 70_000)}, {"c", noise(3, 1024)}}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func tarOf(t *testing.T, files ...file) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, f := range files {
		must(t, w.WriteHeader(&tar.Header{Name: f.name, Size: int64(len(f.data)), Uname: "someone"}))
		_, err := w.Write(f.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

// zipOf puts a descriptor after each member.
func zipOf(t *testing.T, method uint16, files ...file) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range files {
		member, err := w.CreateHeader(&zip.FileHeader{Name: f.name, Method: method})
		must(t, err)
		_, err = member.Write(f.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

// rawZipOf states sizes and checksums in the members' headers, and stores their data whatever the method.
func rawZipOf(t *testing.T, template zip.FileHeader, files ...file) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range files {
		header := template
		header.Name = f.name
		header.CRC32 = crc32.ChecksumIEEE(f.data)
		header.CompressedSize64 = uint64(len(f.data))
		header.UncompressedSize64 = uint64(len(f.data))
		member, err := w.CreateRaw(&header)
		must(t, err)
		_, err = member.Write(f.data)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

// placeOf returns where an archive holds the start of some noise.
func placeOf(archive, data []byte) int { return bytes.Index(archive, data[:32]) }

func flipped(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[at] ^= 1
	return data
}

func sectionOf(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// A walked archive is all that a walk gave.
type walked struct {
	t       *testing.T
	members []*Member
	data    map[string][]byte
	losses  []string
	note    string
	err     error
}

func walk(t *testing.T, name string, data []byte) *walked {
	t.Helper()
	format := Identify(sectionOf(data), name)
	if format == "" {
		t.Fatalf("%s is not taken for an archive", name)
	}
	return walkFile(t, sectionOf(data), format)
}

func walkFile(t *testing.T, archive *io.SectionReader, format Format) *walked {
	got := &walked{t: t, data: map[string][]byte{}}
	walker := &Walker{SpoolDir: t.TempDir()}
	walker.Visit = func(m *Member) error {
		got.members = append(got.members, m)
		if !m.HasContent() {
			return nil
		}
		content, err := m.Content()
		if err == nil {
			got.data[m.Path], err = io.ReadAll(content)
		}
		return err
	}
	got.losses, got.err = walker.Walk(t.Context(), archive, format)
	got.note = walker.Note()
	return got
}

// want checks the members' paths, each followed by "-" if it is cut and by "!" if it is damaged.
func (w *walked) want(members string) *walked {
	w.t.Helper()
	var got []string
	for _, m := range w.members {
		switch flaw := m.Flaw(); {
		case flaw == nil:
			got = append(got, m.Path)
		case flaw.Cut:
			got = append(got, m.Path+"-")
		default:
			got = append(got, m.Path+"!")
		}
	}
	if strings.Join(got, " ") != members || w.err != nil {
		w.t.Errorf("got %q, %v, losses %q; want %s", got, w.err, w.losses, members)
	}
	return w
}

func (w *walked) wantData(files ...file) *walked {
	w.t.Helper()
	for _, f := range files {
		if !bytes.Equal(w.data[f.name], f.data) {
			w.t.Errorf("%s is wrong: it has %d bytes, and should have %d", f.name, len(w.data[f.name]), len(f.data))
		}
	}
	return w
}

// wantLoss takes "" for none at all.
func (w *walked) wantLoss(words string) *walked {
	w.t.Helper()
	losses := strings.Join(w.losses, "; ")
	if !strings.Contains(losses, words) || words == "" && losses != "" {
		w.t.Errorf("the losses are %q, want %q", losses, words)
	}
	return w
}

// wantNote takes "" for none at all.
func (w *walked) wantNote(words string) *walked {
	w.t.Helper()
	if !strings.Contains(w.note, words) || words == "" && w.note != "" {
		w.t.Errorf("the note is %q, want %q", w.note, words)
	}
	return w
}
