package filetype_test

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestWhatEditcapWritesAndIsNotReadIsNamed(t *testing.T) {
	pcap := synth.Standard(synth.Little).Lay(synth.Traffic(1, 40)).Bytes
	for format, name := range map[string]string{
		"5views": "5View", "commview-ncf": "CommView", "commview-ncfx": "CommView", "k12text": "K12", "lanalyzer": "LANalyzer",
		"nettl": "nettl", "observer": "Observer", "visual": "Visual Networks",
	} {
		formattest.Refused(t, formattest.WrittenByEditcap(t, format, pcap), name)
	}
}

// Each is followed by what would pass for a pcap that has lost its header.
func TestOtherCapturesAreNamedAndNotSalvaged(t *testing.T) {
	records := synth.Standard(synth.Little).Lay(synth.Traffic(1, 40)).Bytes[24:]
	little := synth.Standard(synth.Little).Words
	for name, start := range map[string][]byte{
		"usbdump":   append([]byte("\x0e\x00\x90\x9a\x00\x03"), make([]byte, 26)...),
		"NetScaler": []byte("\x01\x01\x24\x00NetScaler V20 Performance Data"),
		"rf5":       []byte("\x00\x00\x02\x00\x12\x05\x00\x10"),
		"DCT2000":   []byte("Session Transcript (format 3.1)\n"),
		"EyeSDN":    []byte("EyeSDN\xff"),
		"logcat":    bytes.Repeat(append(little(7, 100, 101, 1.4e9, 5), "\x04tag\x00m\x00"...), 4),
	} {
		formattest.Refused(t, slices.Concat(start, records), name)
	}
}

func TestSnoopOfAnUnknownVersionIsNamed(t *testing.T) {
	const version, ethernet = 9, 4
	header := append([]byte("snoop\x00\x00\x00"), synth.Standard(synth.Big).Words(version, ethernet)...)
	formattest.Refused(t, append(header, synth.Noise(synth.Rand(1), 500)...), "snoop file of version 9")
}
