package encode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

// eachSource runs a test for the records of a reader, and again for the same records as if stages had passed them on.
func eachSource(t *testing.T, test func(*testing.T, Source)) {
	t.Run("reader", func(t *testing.T) { test(t, FromReader) })
	t.Run("stages", func(t *testing.T) { test(t, FromStages) })
}

func TestSoundFilesComeOutAsTheyWentIn(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		for format, in := range map[Format][]byte{
			Pcap:   standard.Lay(synth.NewSource(1, synth.Large).Take(3000)).Bytes,
			Pcapng: slices.Concat(everyBlock(synth.Little), everyBlock(synth.Big)),
		} {
			out, r := recode(t, in, Options{Format: format, Source: source})
			wantBytes(t, out, in)
			isNoNote := func(s finding.Summary[finding.Severity]) bool { return s.Kind != finding.ReaderRefuses.Name() }
			if r.encoder.Altered() || slices.ContainsFunc(finding.Export[finding.Severity](&r.log), isNoNote) {
				t.Errorf("%s: altered %v, %+v", format, r.encoder.Altered(), finding.Export[finding.Severity](&r.log))
			}
		}
	})
}

func TestPcapngChangesByteOrder(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		out, r := recode(t, everyBlock(synth.Little), Options{Format: Pcapng, ByteOrder: "big", Source: source})
		wantBytes(t, out, everyBlock(synth.Big))
		r.wantFinding(finding.NotSwapped, 2)
	})
}

func TestPcapngToPcapSaysWhatItLeavesOut(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		blocks, packets := synth.EveryBlock(synth.Big)
		out, r := recode(t, bytes.Join(blocks, nil), Options{Format: Pcap, Source: source})
		wantBytes(t, out, synth.Variant("nanosecond", synth.Big).Lay(packets).Bytes)
		for kind, count := range map[finding.Kind]int64{
			finding.CommentsDropped: 2, finding.NamesDropped: 1, finding.StatisticsDropped: 1,
			finding.SecretsDropped: 1, finding.BlocksDropped: 2, finding.OptionsDropped: 4, finding.TimesMissing: 1,
		} {
			r.wantFinding(kind, count)
		}
	})
}

func TestFCSLengthCrossesBetweenFormats(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		for _, packets := range [][]synth.Packet{synth.Traffic(1, 5), nil} {
			in := with(standard, func(f *synth.Format) { f.Link = 0x24000001 }).Lay(packets).Bytes
			blocks, _ := recode(t, in, Options{Format: Pcapng, Source: source})
			out, _ := recode(t, blocks, Options{Format: Pcap, Source: source})
			wantBytes(t, out, in)
		}
	})
}

func TestAStatedSectionLengthIsWithdrawnWhenItChanges(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		file := ng.Lay(synth.Traffic(1, 12))
		stated := slices.Clone(file.Bytes)
		synth.Little.PutUint64(stated[16:], uint64(len(stated)-len(ng.Section())))
		out, _ := recode(t, stated, Options{Format: Pcapng, Source: source})
		wantBytes(t, out, stated)
		out, r := recode(t, stated[:file.Starts[5]+9], Options{Format: Pcapng, Source: source})
		wantBytes(t, out, file.Bytes[:file.Starts[5]])
		r.wantFinding(finding.SectionLength, 1)
	})
}

func TestMicrosecondsTruncateAndSaySo(t *testing.T) {
	packets := synth.Traffic(1, 30)
	fine := slices.Concat(packets[:10], synth.Refine(packets[10:]))
	inputs := []synth.Format{synth.Variant("nanosecond", synth.Little), with(ng, func(f *synth.Format) { f.Nano = true })}
	eachSource(t, func(t *testing.T, source Source) {
		for _, format := range []Format{Pcap, Pcapng} {
			for _, f := range inputs {
				out, r := recode(t, f.Lay(fine).Bytes, Options{Format: format, Resolution: "micro", Source: source})
				r.wantFinding(finding.DigitsLost, 20)
				out, _ = recode(t, out, Options{Format: Pcap})
				wantBytes(t, out, standard.Lay(packets).Bytes)
			}
		}
	})
}

// The layouts for each link type are tested in package linktype.
func TestHostOrderFieldsFollowTheFile(t *testing.T) {
	canFrame := func(f synth.Format) []byte {
		f.Link = 113
		data := slices.Concat([]byte{15: 0x0c}, f.Words(0x123), []byte("data"))
		packets := []synth.Packet{{Time: 1e18, Length: 24, Data: data}, {Time: 1e18, Length: 99, Data: []byte{1, 2, 3}}}
		return f.Lay(packets).Bytes
	}
	eachSource(t, func(t *testing.T, source Source) {
		for _, in := range []synth.Format{standard, ng} {
			for format, name := range map[Format]string{Pcap: "standard", Pcapng: "pcapng"} {
				out, _ := recode(t, canFrame(in), Options{Format: format, ByteOrder: "big", Source: source})
				wantBytes(t, out, canFrame(synth.Variant(name, synth.Big)))
			}
		}
	})
}

func TestTimesThatPcapCannotHoldAreErrors(t *testing.T) {
	late := []synth.Packet{{Time: 47e17, Length: 60, Data: synth.Traffic(1, 1)[0].Data[:54]}}
	beforeEpoch := ng.Interface(ng.Option(14, string(synth.Little.AppendUint64(nil, 1<<64-5))))
	early := slices.Concat(ng.Section(), beforeEpoch, ng.Enhanced(0, 1, late[0]))
	overflowing := standard.Lay(late).Bytes
	copy(overflowing[24:], standard.Words(1<<32-1, 1_500_000))
	eachSource(t, func(t *testing.T, source Source) {
		for i, c := range []struct{ in, asPcapng []byte }{
			{synth.Variant("timeval64", synth.Little).Lay(late).Bytes, ng.Lay(late).Bytes},
			{ng.Lay(late).Bytes, ng.Lay(late).Bytes},
			{early, early},
			{overflowing, append(ng.Header(), ng.Enhanced(0, 1<<32*1e6+500_000, late[0])...)},
		} {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				err := start(t, Options{Format: Pcap, Source: source}).encoder.Encode(recordsOf(t, c.in))
				if !errors.Is(err, ErrTimeRange) {
					t.Error(err)
				}
				out, _ := recode(t, c.in, Options{Format: Pcapng, Source: source})
				wantBytes(t, out, c.asPcapng)
			})
		}
	})
}

func TestMarksAndFlagsBecomeOptions(t *testing.T) {
	eachSource(t, func(t *testing.T, source Source) {
		from := &variants.Interface{LinkType: 1, Resolution: "micro", ByteOrder: "little"}
		p := synth.Packet{Length: 9, Data: []byte("cut")}
		out := start(t, Options{Format: Pcapng, Source: source}).write(
			variants.Record{Interface: from, Length: 9, Data: p.Data, IfIndex: 7, Marks: variants.Cut},
			variants.Record{Interface: from, Length: 9, Data: p.Data, IfIndex: 7, Flags: 2},
		).finish()
		wantBytes(t, out, slices.Concat(
			ng.Section(), ng.Interface(ng.Option(2, "ifindex 7"), endOfOptions),
			ng.Enhanced(0, 0, p, ng.Option(1, markComments[0].comment), endOfOptions),
			ng.Enhanced(0, 0, p, ng.Option(2, "\x02\x00\x00\x00"), endOfOptions),
		))
	})
}

func TestASoundPacketCostsNoAllocation(t *testing.T) {
	for _, f := range []synth.Format{standard, ng} {
		for _, format := range []Format{Pcap, Pcapng} {
			for _, source := range []Source{FromReader, FromCaller} {
				records := recordsOf(t, f.Lay(synth.Traffic(1, 20)).Bytes)
				r := start(t, Options{Format: format, Source: source}).write(records...)
				if n := testing.AllocsPerRun(5, func() { r.write(records[2:]...) }); n != 0 {
					t.Errorf("%s to %s from source %d: %v allocations", f.Name, format, source, n)
				}
			}
		}
	}
}

// NFLOG's lengths are in host order, so the fields after the first are found only in the order that they came in.
func TestHostOrderFieldsAreReadInTheirOldOrder(t *testing.T) {
	logged := func(f synth.Format, order synth.Order) []byte {
		attribute := func(kind uint16) []byte {
			return append(order.AppendUint16(order.AppendUint16(nil, 8), kind), "data"...)
		}
		data := slices.Concat([]byte{2, 0, 0, 0}, attribute(10), attribute(9))
		return f.WithLink(239).Lay([]synth.Packet{{Time: 1e18, Length: 20, Data: data}}).Bytes
	}
	names := map[Format]string{Pcap: "standard", Pcapng: "pcapng"}
	eachSource(t, func(t *testing.T, source Source) {
		for _, from := range names {
			for format, to := range names {
				in := logged(synth.Variant(from, synth.Little), synth.Little)
				out, _ := recode(t, in, Options{Format: format, ByteOrder: "big", Source: source})
				wantBytes(t, out, logged(synth.Variant(to, synth.Big), synth.Big))
			}
		}
	})

	// The block for this packet is built in the section's order, which is not that of its fields.
	want := logged(ng, synth.Little)
	records := recordsOf(t, want)
	foreign := recordsOf(t, logged(synth.Standard(synth.Big), synth.Big))
	out := start(t, Options{Format: Pcapng, Source: FromCaller}).write(records[0], foreign[len(foreign)-1]).finish()
	wantBytes(t, out, want)
}

func TestASectionLengthOfZeroStaysOnlyInAnUnchangedSection(t *testing.T) {
	file := ng.Lay(synth.Traffic(1, 6))
	zero := slices.Clone(file.Bytes)
	clear(zero[16:24])
	eachSource(t, func(t *testing.T, source Source) {
		out, _ := recode(t, zero, Options{Format: Pcapng, Source: source})
		wantBytes(t, out, zero)

		// A new option makes the interface block longer.
		out, r := recode(t, zero, Options{Format: Pcapng, Resolution: "nano", Source: source})
		wantBytes(t, out[:len(ng.Section())], ng.Section())
		r.wantFinding(finding.SectionLength, 1)

		// Two packets change places, which leaves the size as it was.
		records := recordsOf(t, zero)
		records[3], records[4] = records[4], records[3]
		r = start(t, Options{Format: Pcapng, Source: source}).write(records...)
		wantBytes(t, r.finish()[:len(ng.Section())], ng.Section())
	})
}

func TestPcapSaysHowManyInterfacesItMerges(t *testing.T) {
	p := synth.Traffic(1, 2)
	packet := func(id uint32) []byte { return ng.Enhanced(id, uint64(p[id].Time/1000), p[id]) }
	one, plain := ng.Lay(p).Bytes, standard.Lay(p).Bytes
	for name, c := range map[string]struct {
		in     []byte
		merged int64
	}{
		"one interface":       {one, 0},
		"joined pcap":         {slices.Concat(plain, plain), 0},
		"two in a section":    {slices.Concat(ng.Header(), ng.Interface(), packet(0), packet(1)), 1},
		"one with no packets": {slices.Concat(one, ng.WithLink(101).Interface()), 1},
		"no packets at all":   {slices.Concat(ng.Header(), ng.Interface()), 1},
		"three sections":      {slices.Concat(one, one, one), 2},
		"pcap after pcapng":   {slices.Concat(one, plain), 1},
	} {
		t.Run(name, func(t *testing.T) {
			eachSource(t, func(t *testing.T, source Source) {
				_, r := recode(t, c.in, Options{Format: Pcap, Source: source})
				r.wantFinding(finding.InterfacesMerged, c.merged)
				_, r = recode(t, c.in, Options{Format: Pcapng, Source: source})
				r.wantFinding(finding.InterfacesMerged, 0)
			})
		})
	}
}

func TestSplittingMergesOnlyInterfacesOfOneLinkType(t *testing.T) {
	ethernet := ng.Lay(synth.Traffic(1, 2)).Bytes
	private := ng.WithLink(147).Lay(synth.Opaque(synth.Traffic(1, 2))).Bytes
	for merged, in := range [][]byte{slices.Concat(ethernet, private), slices.Concat(ethernet, private, ethernet)} {
		r := startAt(t, output.Nowhere(), Options{Format: Pcap, Split: true})
		r.write(recordsOf(t, in)...).finish()
		r.wantFinding(finding.InterfacesMerged, int64(merged))
	}
}

func TestAllTimesOfStatisticsAreRescaled(t *testing.T) {
	statistics := func(unit uint32) []byte {
		start, end := ng.Option(2, string(ng.Words(0, 1*unit))), ng.Option(3, string(ng.Words(0, 2*unit)))
		return ng.Block(5, ng.Words(0, 0, 3*unit), start, end, endOfOptions)
	}
	nano := with(ng, func(f *synth.Format) { f.Nano = true })
	out, _ := recode(t, append(ng.Header(), statistics(1)...), Options{Format: Pcapng, Resolution: "nano"})
	wantBytes(t, out, append(nano.Header(), statistics(1000)...))
}

func TestAnUnknownCountOfDropsIsNoLoss(t *testing.T) {
	for drops, lost := range map[uint32]int64{0: 0, 0xfffe: 1, 0xffff: 0} {
		obsolete := ng.Block(2, ng.Words(drops<<16, 0, 1, 4, 4), []byte("data"))
		_, r := recode(t, append(ng.Header(), obsolete...), Options{Format: Pcap})
		r.wantFinding(finding.DropCountsDropped, lost)
	}
}

func TestALateTimeIsClampedToPcapsLastTick(t *testing.T) {
	for resolution, fraction := range map[variants.Resolution]uint32{"micro": 999_999, "nano": 999_999_999} {
		in := ng.Lay([]synth.Packet{{Time: 47e17}}).Bytes
		out, _ := recode(t, in, Options{Format: Pcap, Resolution: resolution, ClampTimes: true})
		wantBytes(t, out[24:32], standard.Words(1<<32-1, fraction))
	}
}

func TestAPacketAmongNeighboursStillGetsItsFinding(t *testing.T) {
	r := start(t, Options{Format: Pcap})
	eachBatch(t, standard.Lay(synth.Traffic(1, 20)).Bytes, func(batch []variants.Record) {
		for i := range batch {
			batch[i].IfIndex = 3
		}
		r.write(batch...)
	})
	r.finish()
	r.wantFinding(finding.VariantFieldsDropped, 20)
}

func TestPcapStatesNoFCSLengthIfItsPacketsDiffer(t *testing.T) {
	packets := synth.Traffic(1, 6)
	withFCS := with(standard, func(f *synth.Format) { f.Link = 0x24000001 })
	out, r := recode(t, append(withFCS.Lay(packets[:3]).Bytes, standard.Lay(packets[3:]).Bytes...), Options{Format: Pcap})
	wantBytes(t, out, standard.Lay(packets).Bytes)
	r.wantFinding(finding.FCSMixed, 1)
}
