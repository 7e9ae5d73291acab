package batch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/repair"
)

// A plan gives every input an output of its own. It depends only on the inputs,
// so every run and every shard comes to the same names.
type plan struct {
	*run
	// stems holds the inputs by the path of their output without extensions. Only those that share one can clash.
	stems  map[string]*family
	inputs map[string]bool
}

type family struct {
	members []*item
	once    sync.Once
	names   map[*item]string
}

func newPlan(r *run, items []*item) *plan {
	p := &plan{run: r, stems: map[string]*family{}, inputs: map[string]bool{}}
	for _, it := range items {
		if it.verdict != "" {
			continue
		}
		stem := filename.Split(p.natural(it)).Stem
		if p.stems[stem] == nil {
			p.stems[stem] = &family{}
		}
		p.stems[stem].members, p.inputs[it.path] = append(p.stems[stem].members, it), true
	}
	return p
}

// natural is the output's path if neither format nor compression changes.
func (p *plan) natural(it *item) string {
	if p.InPlace {
		return it.path
	}
	return filepath.Join(p.OutDir, it.relative)
}

// formatOf returns the format of an input as its extension would name it.
func formatOf(source repair.Source) convert.Format {
	if source.Variant == string(convert.Pcapng) || source.Variant == "snoop" {
		return convert.Format(source.Variant)
	}
	return convert.Pcap
}

// targetFor keeps an input's format and compression, as far as they can be written.
func (r *run) targetFor(source repair.Source) convert.Target {
	t := r.Options.Write
	if t.Format == "" {
		if t.Format = convert.Pcap; formatOf(source) == convert.Pcapng {
			t.Format = convert.Pcapng
		}
	}
	kept := compress.None
	if len(source.Compression) > 0 {
		if kept = source.Compression[0]; kept == compress.Bzip2 {
			kept = compress.Xz
		}
	}
	t.Compression, t.Force = cmp.Or(t.Compression, kept), false
	return t
}

func keepsCompression(source repair.Source, t convert.Target) bool {
	return len(source.Compression) == 0 && t.Compression == compress.None ||
		len(source.Compression) == 1 && t.Compression == source.Compression[0]
}

func (p *plan) wanted(it *item, source repair.Source) filename.Parts {
	parts, t := filename.Split(p.natural(it)), p.targetFor(source)
	if len(source.Compression) == 0 && t.Compression != compress.None || len(source.Compression) > 0 && t.Compression != source.Compression[0] {
		parts.Codec = t.Compression.Extension()
	}
	if t.Format != formatOf(source) {
		parts.Format = "." + string(t.Format)
	}
	return parts
}

// output returns the path of an item's output.
func (p *plan) output(it *item, source repair.Source) string {
	f := p.stems[filename.Split(p.natural(it)).Stem]
	if len(f.members) > 1 {
		f.once.Do(func() { f.names = p.share(f.members) })
	}
	if name, ok := f.names[it]; ok {
		return name
	}
	return p.wanted(it, source).String()
}

// share lets files keep their own names first. Of those that then want the same, the later get ~2, ~3 and so on.
func (p *plan) share(members []*item) map[*item]string {
	wanted, names, taken := map[*item]filename.Parts{}, map[*item]string{}, map[string]bool{}
	for _, it := range members {
		source, ok := p.sniff(it)
		if natural := p.natural(it); ok {
			if wanted[it] = p.wanted(it, source); wanted[it].String() == natural && !taken[natural] {
				names[it], taken[natural] = natural, true
			}
		}
		if p.InPlace {
			taken[it.path] = true
		}
	}
	suffix := map[filename.Parts]int{}
	for _, it := range members {
		first, ok := wanted[it]
		if !ok || names[it] != "" {
			continue
		}
		parts := first
		for taken[parts.String()] || parts != first && p.stems[parts.Stem] != nil {
			suffix[first] = max(suffix[first], 1) + 1
			parts.Stem = fmt.Sprintf("%s~%d", first.Stem, suffix[first])
		}
		names[it], taken[parts.String()] = parts.String(), true
	}
	return names
}

func (p *plan) sniff(it *item) (repair.Source, bool) {
	f, err := os.OpenFile(it.path, os.O_RDONLY|openPlainOnly, 0)
	if err != nil {
		return repair.Source{}, false
	}
	defer f.Close()
	reader, err := convert.NewReader(p.ctx, f, p.optionsFor(it))
	if err != nil {
		return repair.Source{}, false
	}
	defer reader.Close()
	return reader.Source(), true
}

// optionsFor searches for a capture only in files whose name promises one.
func (r *run) optionsFor(it *item) convert.Options {
	o := r.Options
	o.Read.Salvage, o.Read.NoSearch, o.Digest = true, !filename.LikeCapture(it.path), !r.DryRun
	return o
}
