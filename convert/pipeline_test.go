package convert

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/synth"
	"example.com/pcapmend/variants"
)

// A delayStage edits each packet, and holds all records back until the end.
type delayStage struct {
	edit func(*variants.Record)
	held []variants.Record
}

func (s *delayStage) Process(batch []variants.Record) ([]variants.Record, error) {
	for _, record := range batch {
		if record.Kind == variants.KindPacket {
			s.edit(&record)
		}
		s.held = append(s.held, record.Clone())
	}
	return nil, nil
}

func (s *delayStage) Flush() ([]variants.Record, error) {
	held := s.held
	s.held = nil
	return held, nil
}

func TestAStageChangesTheOutputAndThatCounts(t *testing.T) {
	packets := synth.Traffic(1, 1000)
	for format, name := range map[Format]string{Pcap: "standard", Pcapng: "pcapng"} {
		f := synth.Variant(name, synth.Little)
		in := f.Lay(packets).Bytes
		for what, edit := range map[string]func(*variants.Record){
			"nothing":  func(*variants.Record) {},
			"time":     func(r *variants.Record) { r.Time += 1e9 },
			"in place": func(r *variants.Record) { r.Data[0] = 0xff },
			"shorter":  func(r *variants.Record) { r.Data = r.Data[:20] },
		} {
			want := f.Lay(synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
				record := variants.Record{Time: p.Time, Data: slices.Clone(p.Data)}
				edit(&record)
				return synth.Packet{Time: record.Time, Length: p.Length, Data: record.Data}
			})).Bytes
			r, err := NewReader(t.Context(), bytes.NewReader(in), Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			var out bytes.Buffer
			target := r.withDefaults(Target{Format: format}, "")
			result, err := r.write(output.ToStream(&out), target, &delayStage{edit: edit})
			if err != nil || !bytes.Equal(out.Bytes(), want) || result.Outputs[0].Unchanged != (what == "nothing") {
				t.Errorf("%s, %s: %v, %+v", format, what, err, result.Outputs)
			}
		}
	}
}
