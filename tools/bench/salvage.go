package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"example.com/pcapmend/internal/testkit/synth"
)

// salvage prints, for each kind of damage, the share of untouched packets that each tool gets back and how many it invents.
func (b bench) salvage() error {
	const packets, places, size = 2000, 8, 512
	tools := []string{
		"pcapmend repair -q in -o out", "editcap -F nsecpcap in out", tcpdump.command,
		"pcapfix -k -o out.fix in; test -s out.fix || cp in out.fix; editcap -F nsecpcap out.fix out",
		"pcapfix -d -s -k -o out.fix in; test -s out.fix || cp in out.fix; editcap -F nsecpcap out.fix out",
	}
	heading(fmt.Sprintf("Untouched packets back / packets invented, in %d captures of %d packets", b.captures, packets),
		"damage", "pcapmend", "editcap", "tcpdump", "pcapfix", "pcapfix -d -s")
	scattered := func(harm synth.Harm) func(uint64, synth.File) synth.Case {
		return func(seed uint64, f synth.File) synth.Case { return f.Scatter(synth.Rand(seed), harm, places, size) }
	}
	for _, kind := range []struct {
		name   string
		damage func(seed uint64, f synth.File) synth.Case
	}{
		{"zeroed sectors", scattered(synth.Zeroed)},
		{"overwritten sectors", scattered(synth.Overwritten)},
		{"lost bytes", scattered(synth.Lost)},
		{"inserted bytes", scattered(synth.Inserted)},
		{"first sector lost", func(_ uint64, f synth.File) synth.Case { return f.Apply(synth.Edit{End: size}) }},
		{"LF turned to CR LF", func(_ uint64, f synth.File) synth.Case {
			return synth.Case{Bytes: bytes.ReplaceAll(f.Bytes, []byte("\n"), []byte("\r\n")), Untouched: f.Packets}
		}},
	} {
		wanted, scores := 0, make([]synth.Score, len(tools))
		for seed := range uint64(b.captures) {
			c := kind.damage(seed, standard.Lay(synth.Traffic(seed, packets)))
			if err := os.WriteFile(filepath.Join(b.memory, "in"), c.Bytes, 0o666); err != nil {
				return err
			}
			wanted += len(c.Untouched)
			for i, tool := range tools {
				// The peers fail on damage, and what they wrote until then counts.
				_ = shell(b.memory, "rm -f out out.*; "+tool)
				out, _ := os.ReadFile(filepath.Join(b.memory, "out"))
				got, _ := synth.Read(out)
				s := c.Score(got.Packets)
				scores[i].Back, scores[i].Invented = scores[i].Back+s.Back, scores[i].Invented+s.Invented
			}
		}
		fmt.Printf("| %s |", kind.name)
		for _, s := range scores {
			fmt.Printf(" %.2f%% / %d |", 100*float64(s.Back)/float64(wanted), s.Invented)
		}
		fmt.Println()
	}
	return nil
}
