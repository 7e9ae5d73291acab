package pcapng_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/pcapgo"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

const ipv4, ipv6 = "\xc0\x00\x02\x01", "\x20\x01\x0d\xb8\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01"

func names(parts ...[]byte) []byte { return ng.Block(4, parts...) }

// nameRules and optionRules each hold blocks that some reader stops at, and like ones that no reader minds.
func nameRules() []rule {
	host := ng.Option(1, ipv4+"host\x00")
	longest := ipv4 + string(letters(65530))
	return []rule{
		kept("no end record", names(host)),
		kept("no name", names(ng.Option(1, ipv4), end)),
		kept("no records", names(end)),
		kept("an EUI's name with no end", names(ng.Option(3, "\x02\x00\x00\x00\x00\x01host"), end)),
		kept("a server's address of the wrong size", names(host, end, ng.Option(3, "x"), end)),
		amid("a name with no end", names(ng.Option(1, ipv4+"host"), end), names(host, end), "names-unterminated"),
		amid("a second name with no end, and options",
			names(host, ng.Option(2, ipv6+"a\x00b"), end, comment, end),
			names(host, ng.Option(2, ipv6+"a\x00b\x00"), end, comment, end), "names-unterminated"),
		amid("the longest name with no end",
			names(ng.Option(1, longest+"z"), end), names(ng.Option(1, longest+"\x00"), end), "names-unterminated"),
		amid("nothing at all", names(), names(end), "names-unterminated"),
		amid("a short address", names(ng.Option(2, ipv4), host, ng.Option(4, ipv4), end), names(host, end), "bad-options"),
		amid("a record that runs over", names(host, []byte("\x01\x00\xff\x00abcd"), end), names(host, end), "bad-options"),
		amid("an end record with a value", names(host, ng.Option(0, "abcd")), names(host, end), "bad-options"),
		amid("with a wrong length too", withTrailer(names(ng.Option(1, ipv4+"host"), end), 7), names(host, end),
			"block-length names-unterminated"),
	}
}

func optionRules() []rule {
	describe := func(options ...[]byte) []byte { return description(ethernet, 262144, append(options, end)...) }
	micro, nano, offset := ng.Option(9, "\x06"), ng.Option(9, "\x09"), ng.Option(14, "\x01\x00\x00\x00\x00\x00\x00\x00")
	obsolete := func(options ...[]byte) []byte { return set(enhanced(0, one, options...), typeAt, 2) }
	flags := ng.Option(2, "\x01\x00\x00\x00")
	skipped := func(name string, in []byte) rule { return amid(name, in, nil, "bytes-skipped") }
	return []rule{
		kept("two names", describe(ng.Option(2, "eth0"), ng.Option(2, "eth1"))),
		kept("flags twice", enhanced(0, one, flags, flags, end)),
		kept("a short counter", ng.Block(5, ng.Words(0, 1, 2), ng.Option(4, "abcd"), end)),
		kept("a hardware verdict", enhanced(0, one, ng.Option(7, "\x00x"), end)),
		kept("an XDP verdict", enhanced(0, one, ng.Option(7, "\x0212345678"), end)),
		kept("a comment like a verdict", enhanced(0, one, ng.Option(1, "\x01x"), end)),
		kept("an EUI like a verdict", describe(ng.Option(7, "\x021234567"))),
		kept("a small custom block", ng.Block(0xbad, ng.Words(32473))),
		amid("two units", describe(micro, comment, nano), describe(micro, comment), "options-repeated"),
		amid("two offsets", describe(offset, offset), describe(offset), "options-repeated"),
		amid("a wide unit and a right one", describe(ng.Option(9, "\x06\x00"), nano), describe(nano), "bad-options"),
		amid("a short TC verdict", enhanced(0, one, ng.Option(7, "\x011234"), end), block, "bad-options"),
		amid("a long XDP verdict", enhanced(0, one, ng.Option(7, "\x02123456789"), end), block, "bad-options"),
		amid("an empty verdict", enhanced(0, one, ng.Option(7, ""), end), block, "bad-options"),
		amid("short drops in an obsolete block", obsolete(ng.Option(4, "1234"), end), obsolete(), "bad-options"),
		skipped("a short journal entry", ng.Block(9, []byte("A=b\n"), make([]byte, 40))),
		skipped("a short Sysdig event", ng.Block(0x204, make([]byte, 20))),
		skipped("a short Sysdig event of version 2", ng.Block(0x216, make([]byte, 24))),
		skipped("a short Netflix block", ng.Block(0xbad, ng.Words(10949))),
	}
}

func TestNames(t *testing.T) { checkRules(t, nameRules()...) }

func TestOptionsAndEntries(t *testing.T) {
	checkRules(t, optionRules()...)
	checkRules(t,
		kept("a journal entry", ng.Block(9, []byte("__REALTIME_TIMESTAMP=1\n"))),
		kept("Sysdig events", join(ng.Block(0x204, make([]byte, 24)), ng.Block(0x216, make([]byte, 28)))),
		kept("a Netflix block", ng.Block(0xbad, ng.Words(10949, 7))),
	)
}

// The wanted blocks of those rules are what the repairs give, so the readers must get through them.
func TestEveryReaderReadsTheRepairedBlocks(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts tshark")
	}
	var all []byte
	for _, r := range append(nameRules(), optionRules()...) {
		all = append(all, r.want...)
	}
	all = join(all, header(ethernet, 262144), enhanced(0, synth.Packet{Length: 7, Data: letters(7)}))
	want := len(read(t, all, salvage).packets)

	reader, err := pcapgo.NewNgReader(bytes.NewReader(all), pcapgo.DefaultNgReaderOptions)
	count := -1
	for ; err == nil; count++ {
		_, _, err = reader.ReadPacketData()
	}
	if err != io.EOF || count != want {
		t.Errorf("gopacket reads %d of %d packets: %v", count, want, err)
	}
	lines := strings.Count(string(peer.Run(t, all, "tcpdump", "-qnr", "-")), "\n")
	if lines != want {
		t.Errorf("tcpdump reads %d of %d packets", lines, want)
	}
	lengths := peer.Run(t, all, "tshark", "-nr", "-", "-T", "fields", "-e", "frame.len")
	if !bytes.HasSuffix(lengths, []byte("\n7\n")) {
		t.Error("tshark does not reach the last packet")
	}
}
