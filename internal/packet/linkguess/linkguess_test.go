package linkguess

import (
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

const (
	addresses = "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01"
	snap      = "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	radiotap  = "\x00\x00\x08\x00\x00\x00\x00\x00"
	wifiData  = "\x08\x01\x00\x00" + addresses + "\x02\x00\x00\x00\x00\x03\x00\x00"
	beacon    = "\x80\x00\x00\x00\xff\xff\xff\xff\xff\xff" + addresses + "\x00\x00"
)

// headers holds what stands before an IPv4 packet, as the link type registry describes it.
var headers = map[linktype.Type]string{
	linktype.Ethernet:  addresses + "\x08\x00",
	linktype.Raw:       "",
	linktype.Null:      "\x02\x00\x00\x00",
	linktype.SLL:       "\x00\x00\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00\x08\x00",
	linktype.SLL2:      "\x08\x00\x00\x00\x00\x00\x00\x02\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00",
	linktype.FDDI:      "\x50" + addresses + snap,
	linktype.TokenRing: "\x10\x40" + addresses + snap,
	linktype.IEEE80211: wifiData + snap,
	linktype.Radiotap:  radiotap + wifiData + snap,
	linktype.PPI:       "\x00\x00\x08\x00\x69\x00\x00\x00" + wifiData + snap,
}

func record(data string) variants.Record {
	return variants.Record{Data: []byte(data), Length: uint32(len(data))}
}

func repeat(n int, data string) []variants.Record {
	return slices.Repeat([]variants.Record{record(data)}, n)
}

func behind(header string, n int) []variants.Record {
	var packets []variants.Record
	for _, p := range synth.Traffic(1, n) {
		packets = append(packets, record(header+string(p.Data[14:])))
	}
	return packets
}

func traffic(link linktype.Type, n int) []variants.Record { return behind(headers[link], n) }

// anonymised changes the source addresses, and leaves the checksums.
func anonymised(link linktype.Type, n int) []variants.Record {
	packets := traffic(link, n)
	for _, p := range packets {
		p.Data[len(headers[link])+12] = 10
	}
	return packets
}

func lengthened(packets []variants.Record) []variants.Record {
	for i := range packets {
		packets[i].Length += 100
	}
	return packets
}

func arp(n int) []variants.Record { return repeat(n, addresses+"\x08\x06"+strings.Repeat("\x01", 28)) }

func opaque(n int) []variants.Record { return repeat(n, strings.Repeat("\xc7", 80)) }

func TestInferKnowsEachLinkType(t *testing.T) {
	for link := range headers {
		for _, packets := range [][]variants.Record{traffic(link, 9), anonymised(link, 9)} {
			got, ok := Infer(packets)
			if !ok || got != link {
				t.Errorf("%v: got %v, %v", link, got, ok)
			}
		}
	}
}

func TestWhatIsConvincing(t *testing.T) {
	const none = linktype.Type(0xffff)
	for name, c := range map[string]struct {
		packets []variants.Record
		want    linktype.Type
	}{
		"a third measured":            {append(opaque(6), traffic(linktype.Raw, 3)...), linktype.Raw},
		"a tenth measured":            {append(opaque(9), traffic(linktype.Raw, 1)...), none},
		"link headers alone":          {arp(5), linktype.Ethernet},
		"link headers with misfits":   {append(arp(5), opaque(5)...), none},
		"a small number is no family": {repeat(9, "\x02\x00\x00\x00\xc7"), none},
		"many radiotap headers":       {repeat(Enough, radiotap+wifiData), linktype.Radiotap},
		"few radiotap headers":        {repeat(2, radiotap+wifiData), none},
		"radiotap with a beacon":      {repeat(2, radiotap+beacon), linktype.Radiotap},
		"raw IP of other lengths":     {lengthened(traffic(linktype.Raw, 9)), none},
		"802.11 with a little IP":     {append(repeat(20, wifiData), traffic(linktype.IEEE80211, 1)...), linktype.IEEE80211},
		"802.11 data to everyone":     {repeat(20, "\x08\x02\x2c"+beacon[3:]), none},
		"802.11 with no beacon":       {repeat(20, wifiData), none},
		"802.11 with a beacon":        {append(repeat(20, wifiData), record(beacon)), linktype.IEEE80211},
	} {
		got, ok := Infer(c.packets)
		if !ok {
			got = none
		}
		if got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestStatesLength(t *testing.T) {
	bare := "\x45\x00\x00\x14" + strings.Repeat("\x01", 16)
	for name, c := range map[string]struct {
		ip     string
		length uint32
		want   int
	}{
		"exact":               {bare, 34, 1},
		"padded to 60 bytes":  {bare, 60, 1},
		"another length":      {bare, 90, 0},
		"another version":     {"\x55" + bare[1:], 34, 0},
		"less than a header":  {"\x45\x00\x00\x02" + bare[4:], 60, 0},
		"too little captured": {bare[:4], 34, 0},
	} {
		p := variants.Record{Data: []byte(headers[linktype.Ethernet] + c.ip), Length: c.length}
		if got := CountFits(linktype.Ethernet, []variants.Record{p}).Measured; got != c.want {
			t.Errorf("%s: %d measured, want %d", name, got, c.want)
		}
	}
}

func TestCheck(t *testing.T) {
	const ethernet, raw, null, loop = linktype.Ethernet, linktype.Raw, linktype.Null, linktype.Loop
	for name, c := range map[string]struct {
		stated  linktype.Type
		packets []variants.Record
		want    linktype.Type
		verdict Verdict
	}{
		"right":                    {ethernet, traffic(ethernet, 9), ethernet, Stands},
		"no packets":               {ethernet, nil, ethernet, Stands},
		"wrong":                    {ethernet, traffic(raw, 9), raw, Contradicted},
		"wrong in all of a few":    {ethernet, traffic(raw, 2), raw, Contradicted},
		"wrong and anonymised":     {raw, anonymised(ethernet, 9), ethernet, Contradicted},
		"wrong, with some ARP":     {raw, append(arp(4), traffic(ethernet, 9)...), ethernet, Contradicted},
		"one packet proves it":     {ethernet, append(traffic(raw, 30), traffic(ethernet, 1)...), ethernet, Stands},
		"no other type fits":       {ethernet, opaque(9), ethernet, Stands},
		"only link headers differ": {raw, arp(9), raw, Stands},
		"too many exceptions":      {ethernet, append(opaque(4), traffic(raw, 9)...), ethernet, Stands},
		"a type we cannot check":   {147, traffic(ethernet, 9), 147, Stands},
		"LOOP in host order":       {loop, traffic(null, 1), null, Contradicted},
		"LOOP in network order":    {loop, behind("\x00\x00\x00\x02", 9), loop, Stands},
		"LOOP with no family":      {loop, repeat(9, "\x00\x00\x00\x00"), loop, Stands},
		"LOOP with tiny packets":   {loop, repeat(9, "\x02"), loop, Stands},
		"IPv4 as IPV6":             {linktype.IPv6, traffic(raw, 9), raw, Contradicted},
		"IPv4 as IPV4":             {linktype.IPv4, traffic(raw, 9), linktype.IPv4, Stands},
		"12 with IP":               {12, traffic(raw, 3), raw, Mapped},
		"12 with no IP":            {12, opaque(3), 12, Ambiguous},
	} {
		got, verdict := Check(c.stated, c.packets)
		if got != c.want || verdict != c.verdict {
			t.Errorf("%s: %v with verdict %d, want %v with %d", name, got, verdict, c.want, c.verdict)
		}
	}
}

func TestSpeakAgainst(t *testing.T) {
	for name, c := range map[string]struct {
		packets []variants.Record
		want    bool
	}{
		"enough":             {append(opaque(Enough), arp(2)...), true},
		"too few":            {append(opaque(Enough-1), arp(2)...), false},
		"fewer than suit it": {append(opaque(Enough), arp(Enough)...), false},
	} {
		if speakAgainst(linktype.Ethernet, c.packets) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestAFamilyInHostOrderDoesNotConfirmLoop(t *testing.T) {
	p := traffic(linktype.Null, 1)[0]
	if Confirms(linktype.Loop, p) || !Confirms(linktype.Null, p) {
		t.Error("it confirms LOOP, or not NULL")
	}
}

func TestMisfit(t *testing.T) {
	const fits = ""
	for name, c := range map[string]struct {
		given   linktype.Type
		packets []variants.Record
		want    string
	}{
		"right":                  {linktype.SLL, traffic(linktype.SLL, 9), fits},
		"right and anonymised":   {linktype.Raw, anonymised(linktype.Raw, 9), fits},
		"right with no IP":       {linktype.Ethernet, arp(9), fits},
		"cooked as Ethernet":     {linktype.Ethernet, traffic(linktype.SLL, 9), "look like LINUX_SLL"},
		"Ethernet as USB":        {linktype.USBLinux, traffic(linktype.Ethernet, 9), "look like Ethernet"},
		"NULL as LOOP":           {linktype.Loop, traffic(linktype.Null, 9), "look like NULL"},
		"unknown as Ethernet":    {linktype.Ethernet, opaque(9), "no Ethernet header"},
		"unknown as USB":         {linktype.USBLinux, opaque(9), fits},
		"anything as private":    {147, traffic(linktype.Ethernet, 9), fits},
		"no packets as anything": {linktype.Ethernet, nil, fits},
	} {
		detail, misfit := Misfit(c.given, c.packets)
		if misfit != (c.want != fits) || !strings.Contains(detail, c.want) {
			t.Errorf("%s: %q, want %q", name, detail, c.want)
		}
	}
}

func TestBeaconsContradictALinkTypeWithoutAnyIP(t *testing.T) {
	for actual, header := range map[linktype.Type]string{linktype.IEEE80211: "", linktype.Radiotap: radiotap} {
		encrypted := repeat(20, header+wifiData+strings.Repeat("\xc7", 40))
		packets := append(repeat(1, header+beacon), encrypted...)
		link, verdict := Check(linktype.Ethernet, packets)
		if link != actual || verdict != Contradicted {
			t.Errorf("%v stated as Ethernet: %v, verdict %d", actual, link, verdict)
		}
		_, verdict = Check(linktype.Ethernet, encrypted)
		if verdict != Stands {
			t.Errorf("%v with no beacon: verdict %d", actual, verdict)
		}
		detail, misfit := Misfit(actual, packets)
		if misfit {
			t.Errorf("%v given rightly: %s", actual, detail)
		}
	}
}
