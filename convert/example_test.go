package convert_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Read any capture, put its clock forward by an hour, and write it as compressed pcapng.
func Example() {
	ctx := context.Background()
	in, err := os.Open("../testdata/router.eth")
	check(err)
	defer in.Close()
	out := new(bytes.Buffer)

	r, err := convert.NewReader(ctx, in, convert.Options{})
	check(err)
	defer r.Close()
	w, err := convert.NewWriter(out, convert.Target{Format: convert.Pcapng, Compression: compress.Gzip})
	check(err)
	for packet, err := range r.Packets() {
		check(err)
		packet.Time += int64(time.Hour)
		check(w.Write(packet))
	}
	check(w.Close())

	written, err := convert.NewReader(ctx, out, convert.Options{})
	check(err)
	defer written.Close()
	for packet, err := range written.Packets() {
		check(err)
		fmt.Println(written.Source().Variant, packet.Timestamp().Format(time.DateTime))
		break
	}
	// Output: pcapng 2023-11-14 23:13:20
}

// A packet of your own needs only a time and its bytes. With no Interface it is Ethernet.
func ExampleWriter() {
	var out bytes.Buffer
	w, err := convert.NewWriter(&out, convert.Target{})
	check(err)
	check(w.Write(variants.Record{
		Time:      time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC).UnixNano(),
		Data:      []byte("\x45\x00\x00\x14\x00\x00\x00\x00\x40\x3b\x00\x00\xc0\x00\x02\x01\xc0\x00\x02\x02"),
		Interface: &variants.Interface{LinkType: variants.LinkTypeRaw},
	}))
	check(w.Close())
	fmt.Println(out.Len(), "bytes")
	// Output: 60 bytes
}

// A packet's bytes are valid only until the next. Clone those that you keep.
func ExampleReader_Packets() {
	in, err := os.Open("../testdata/router.eth")
	check(err)
	defer in.Close()
	r, err := convert.NewReader(context.Background(), in, convert.Options{})
	check(err)
	defer r.Close()

	var largest variants.Record
	for packet, err := range r.Packets() {
		check(err)
		if packet.Length > largest.Length {
			largest = packet.Clone()
		}
	}
	fmt.Println(len(largest.Data), "bytes of", largest.Interface.LinkType)
	// Output: 1514 bytes of Ethernet
}

func ExampleFile() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	result, err := convert.File(context.Background(), filepath.Join(dir, "router.pcap.zst"), "../testdata/router.eth",
		convert.Options{Write: convert.Target{Resolution: variants.Nano}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Source.Variant, result.Outputs[0].Packets, result.Outputs[0].Compression)
	// Output: fritzbox 40 zstd
}

// Salvage goes on past damage, and the findings say what that took.
func ExampleStream() {
	in, err := os.Open("../testdata/damaged.pcap")
	if err != nil {
		log.Fatal(err)
	}
	defer in.Close()

	result, err := convert.Stream(context.Background(), io.Discard, in, convert.Options{Read: repair.Options{Salvage: true}})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range result.Findings {
		fmt.Println(f.Severity, f.Kind, f.Count, f.Offset)
	}
	// Output:
	// note packet-doubtful 1 15935
	// lost bytes-skipped 1 16425
	// note checksum-wrong 1 40910
	// mended tail-cut-packet 1 54269
}

func ExampleReader_Records() {
	in, err := os.Open("../testdata/variants/aix-big.cap")
	if err != nil {
		log.Fatal(err)
	}
	defer in.Close()
	r, err := convert.NewReader(context.Background(), in, convert.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()

	for record, err := range r.Records() {
		if err != nil {
			log.Fatal(err)
		}
		if record.Kind == variants.KindPacket && len(record.Data) < int(record.Length) {
			fmt.Println(record.Time, record.Interface.LinkType, len(record.Data), "of", record.Length)
		}
	}
	// Output:
	// 1700000000001560000 Ethernet 96 of 1514
	// 1700000000004532000 Ethernet 96 of 379
	// 1700000000005350000 Ethernet 96 of 1514
}

// A variant of your own gets detection and salvage like the built-in ones.
func Example_ownDialect() {
	acme := variants.Dialect{
		Name: "acme", Magic: 0xacce55ed, RecordHeaderSize: 20, Resolution: variants.Nano,
		Fields: variants.Fields{Captured: 0, Original: 4, Seconds: 8, Fraction: 12},
		Adjust: func(packet *variants.Record, header []byte, _ *variants.FileHeader) {
			packet.IfIndex = uint32(header[16])
		},
	}
	file := "\xac\xce\x55\xed\x00\x02\x00\x04" + "\x00\x00\x00\x00\x00\x00\x00\x00" + "\x00\x00\xff\xff\x00\x00\x00\x93" +
		"\x00\x00\x00\x05\x00\x00\x00\x05" + "\x65\x53\xf1\x00\x00\x00\x00\x2a" + "\x03\x00\x00\x00" + "hello"

	var options convert.Options
	options.Read.Hints.Dialects = []variants.Dialect{acme}
	r, err := convert.NewReader(context.Background(), bytes.NewReader([]byte(file)), options)
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	for record, err := range r.Records() {
		if err == nil && record.Kind == variants.KindPacket {
			fmt.Printf("%s: %q at %d on port %d\n", r.Source().Variant, record.Data, record.Time, record.IfIndex)
		}
	}
	// Output: acme: "hello" at 1700000000000000042 on port 3
}
