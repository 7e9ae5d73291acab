package main

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/internal/testkit/synth"
)

// summerNoon is what the local clock showed when netMonAtNoon was captured.
var summerNoon = time.Date(2004, time.July, 1, 12, 0, 0, 0, time.UTC)

// netMonAtNoon returns a NetMon 2.0 file of one packet. That version stores local time.
func netMonAtNoon() []byte {
	const headerSize, tableAt = 128, 24
	header := []byte("GMBU\x00\x02\x01\x00")
	for _, field := range []uint16{2004, 7, 4, 1, 12} { // year, month, weekday, day, hour
		header = binary.LittleEndian.AppendUint16(header, field)
	}
	header = append(header, make([]byte, headerSize-len(header))...)
	p := synth.Traffic(1, 1)[0]
	file := slices.Concat(header, standard.Words(0, 0, p.Length, uint32(len(p.Data))), p.Data)
	copy(file[tableAt:], standard.Words(uint32(len(file)), 4))
	return append(file, standard.Words(headerSize)...)
}

func wantOnePacketAt(t *testing.T, path string, want time.Time) {
	t.Helper()
	capture, err := synth.Read(get(t, path))
	if err != nil || len(capture.Packets) != 1 {
		t.Fatalf("%s: %d packets, error %v", path, len(capture.Packets), err)
	}
	if got := time.Unix(0, capture.Packets[0].Time).UTC(); !got.Equal(want) {
		t.Errorf("%s: the packet is at %v, want %v", path, got, want)
	}
}

func TestZoneTurnsLocalTimesIntoUTC(t *testing.T) {
	const guess = "local times as UTC"
	dir := t.TempDir()
	put(t, filepath.Join(dir, "in", "old.cap"), netMonAtNoon())

	_, stderr := pcapmend(t, dir, 0, "convert", "in/old.cap", "-o", "guessed.pcap")
	wantOnePacketAt(t, filepath.Join(dir, "guessed.pcap"), summerNoon)
	if !strings.Contains(stderr, guess) {
		t.Errorf("the guess is not reported:\n%s", stderr)
	}

	_, stderr = pcapmend(t, dir, 0, "convert", "in/old.cap", "-o", "berlin.pcap", "--zone", "Europe/Berlin")
	wantOnePacketAt(t, filepath.Join(dir, "berlin.pcap"), summerNoon.Add(-2*time.Hour))
	if strings.Contains(stderr, guess) {
		t.Errorf("a zone was given, but a guess is reported:\n%s", stderr)
	}

	pcapmend(t, dir, 0, "repair", "in/old.cap", "-o", "west.pcap", "--zone", "-03:30")
	wantOnePacketAt(t, filepath.Join(dir, "west.pcap"), summerNoon.Add(210*time.Minute))

	pcapmend(t, dir, 0, "batch", "in", "--out-dir", "out", "--format", "pcap", "--zone", "Asia/Tokyo")
	wantOnePacketAt(t, filepath.Join(dir, "out", "old.pcap"), summerNoon.Add(-9*time.Hour))

	_, stderr = pcapmend(t, dir, 2, "convert", "in/old.cap", "-o", "none.pcap", "--zone", "Europe/Atlantis")
	if !strings.Contains(stderr, `unknown zone "Europe/Atlantis"`) {
		t.Errorf("the zone is not named:\n%s", stderr)
	}
}

// With a zone the conversion has no finding, so nothing but the format speaks for keeping the original.
func TestInPlaceKeepsTheOriginalOfAnotherFormat(t *testing.T) {
	dir := t.TempDir()
	original := netMonAtNoon()
	put(t, filepath.Join(dir, "in", "old.pcap"), original)
	pcapmend(t, dir, 0, "batch", "in", "--in-place", "--no-backup", "--format", "pcap", "--zone", "UTC")
	wantOnePacketAt(t, filepath.Join(dir, "in", "old.pcap"), summerNoon)
	if !bytes.Equal(get(t, filepath.Join(dir, "in", "old.pcap.orig")), original) {
		t.Error("the backup is not the original")
	}
}
