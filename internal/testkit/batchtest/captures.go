package batchtest

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/testkit/synth"
)

// Nokia returns a capture that needs converting and loses nothing by it.
func Nokia(seed uint64) []byte {
	return synth.Variant("nokia", synth.Big).Lay(synth.Traffic(seed, 5)).Bytes
}

// Snoop returns one that also needs a new name.
func Snoop(seed uint64) []byte {
	return synth.Variant("snoop", synth.Big).Lay(synth.Traffic(seed, 5)).Bytes
}

// Standard returns what Nokia and Snoop must become.
func Standard(seed uint64) []byte { return synth.Standard(synth.Big).Lay(synth.Traffic(seed, 5)).Bytes }

// Damaged returns a capture that can only be salvaged with loss.
func Damaged() []byte {
	file := synth.Standard(synth.Big).Lay(synth.Traffic(1, 20))
	return file.Apply(synth.Zeroed(nil, file.Starts[10], 600)).Bytes
}

// TwoLinks returns a capture that --split makes two files of.
func TwoLinks() []byte {
	other := synth.Standard(synth.Big)
	other.Link = 147
	return slices.Concat(Standard(1), other.Lay(synth.Traffic(2, 5)).Bytes)
}

func Sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Compressed returns some data in lz4.
func Compressed(t *testing.T, data []byte) []byte {
	var out bytes.Buffer
	w, err := compress.NewWriter(&out, compress.LZ4)
	Must(t, err)
	_, err = w.Write(data)
	Must(t, err, w.Close())
	return out.Bytes()
}

// Stored is a member of an archive. One without data is a symbolic link.
type Stored struct {
	Name string
	Data []byte
}

// Member returns one with some data.
func Member(name string, data []byte) Stored { return Stored{Name: name, Data: data} }

func TarOf(t *testing.T, members ...Stored) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range members {
		header := &tar.Header{Name: m.Name, Size: int64(len(m.Data)), Mode: 0o4777}
		if m.Data == nil {
			header.Typeflag = tar.TypeSymlink
			header.Linkname = ".."
		}
		Must(t, w.WriteHeader(header))
		_, err := w.Write(m.Data)
		Must(t, err)
	}
	Must(t, w.Close())
	return out.Bytes()
}

func ZipOf(t *testing.T, members ...Stored) []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, m := range members {
		member, err := w.CreateHeader(&zip.FileHeader{Name: m.Name})
		Must(t, err)
		_, err = member.Write(m.Data)
		Must(t, err)
	}
	Must(t, w.Close())
	return out.Bytes()
}
