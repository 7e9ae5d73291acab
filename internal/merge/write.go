package merge

import (
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/transform"
)

// writeOnce fails with errNeedsSorting if interleaving gives up.
func (m *Merge) writeOnce() (results []convert.Output, err error) {
	target := m.options.Write
	to := output.ToStream(m.options.Stream)
	if m.options.Stream == nil {
		to, err = output.ToFile(m.options.Output, output.FileOptions{
			Force: target.Force, Split: target.Split, Origin: m.Origin(), CheckName: m.inputs.CheckOutput,
		})
		if err != nil {
			return nil, err
		}
	}
	format := m.format()
	outputs := output.NewSet(m.ctx, to, output.Options{Compression: target.Compression, Digest: m.options.Report})
	written, err := outputs.Finish(m.encodeAll(outputs, format))
	for _, w := range written {
		results = append(results, convert.Output{
			Path: w.Path, Format: convert.Format(format), Compression: target.Compression,
			LinkType: w.LinkType, Packets: w.Packets, Content: convert.Content{Bytes: w.Bytes, SHA256: w.SHA256},
		})
	}
	return results, err
}

// format follows the flags and the output's name. Failing those it is pcap, unless that would lose something.
func (m *Merge) format() encode.Format {
	target := m.options.Write
	request := filename.FormatRequest{
		Asked: string(target.Format), Output: m.options.Output, Salvage: true, Split: target.Split,
	}
	interfaces := &m.catalog.interfaces
	if m.catalog.needsPcapng || interfaces.hadBlocks() || !target.ToEthernet && !interfaces.shareOneHeader() {
		request.Variant = filename.Pcapng
	}
	return encode.Format(filename.ChooseFormat(request))
}

func (m *Merge) encodeAll(outputs *output.Set, format encode.Format) error {
	target := m.options.Write
	if err := m.catalog.interfaces.checkLinkTypes(format, target); err != nil {
		return err
	}
	editors := transform.NewEditors(target.ToEthernet, target.SnapLen, m.log)
	options := encode.Options{
		Format: format, ByteOrder: target.ByteOrder, Resolution: target.Resolution, Split: target.Split,
		Source: encode.FromStages, ClampTimes: true, IsReordered: true,
	}
	if format == encode.Pcap && len(editors) == 0 && !m.catalog.interfaces.hadBlocks() {
		options.Source = encode.FromReader // this is faster, and no block can disagree with a record's fields
	}
	encoder, err := encode.New(outputs, options, m.log)
	if err != nil {
		return err
	}
	chain := transform.NewChain(editors, encoder.Encode)
	m.catalog.freeze(format, target, m.log)
	if err := chain.Process(m.catalog.head()); err != nil {
		return err
	}
	feed := m.interleave
	if m.sorter != nil {
		feed = m.drainSorter
	}
	if err := feed(chain.Process); err != nil {
		return err
	}
	if err := m.catalog.statistics.giveTo(chain.Process); err != nil {
		return err
	}
	if err := chain.Flush(); err != nil {
		return err
	}
	if format == encode.Pcapng {
		m.catalog.header.logLosses(m.log)
	}
	return encoder.Finish()
}
