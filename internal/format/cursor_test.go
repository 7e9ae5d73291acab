package format

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func cursorOn(t *testing.T, in []byte) *Cursor {
	c := NewCursor(window.Direct(t.Context(), io.NopCloser(bytes.NewReader(in))), &finding.Log{Salvage: true}, Env{})
	t.Cleanup(c.Close)
	if err := c.Window.Fill(window.Size); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestEveryWayToConsumeIsAccountedFor(t *testing.T) {
	c := cursorOn(t, make([]byte, 100))
	ethernet := &variants.Interface{LinkType: 1, Resolution: variants.Micro}
	raw := &variants.Interface{LinkType: 101, Resolution: variants.Nano}
	c.Emit(variants.Record{Kind: variants.KindInterface, Interface: ethernet}, 24)
	c.Emit(variants.Record{Interface: ethernet}, 10)
	c.RunBuffer()[0] = variants.Record{Interface: ethernet}
	c.EmitRun(1, 20)
	c.Skip(finding.BytesSkipped, 5)
	c.Withhold(30, 1)
	c.DropTail(11)
	c.Deliver(variants.Record{Interface: raw})
	if got, want := c.Log.Totals(), (finding.Totals{Packets: 3, Headers: 24, Records: 60, Skipped: 16}); got != want {
		t.Errorf("totals %+v, want %+v", got, want)
	}
	if len(c.Batch) != 4 || !slices.Equal(c.Seen.LinkTypes, []variants.LinkType{1, 101}) ||
		c.Seen.Resolution != variants.Nano {
		t.Errorf("%d records on %+v", len(c.Batch), c.Seen)
	}
}

func TestStoredStartsAtTheCursorAndLeavesItThere(t *testing.T) {
	const passed = 10
	for _, size := range []int{100, window.Size + 100} {
		in := synth.Noise(synth.Rand(1), size)
		c := cursorOn(t, in)
		c.ConsumeHeader(passed)
		stored, err := c.Stored()
		if err != nil {
			t.Fatal(err)
		}
		rest, err := io.ReadAll(stored)
		if err != nil || !bytes.Equal(rest, in[passed:]) {
			t.Errorf("%d of %d bytes, and %v", len(rest), size-passed, err)
		}
		if c.Offset() != passed || !bytes.Equal(c.View(20).Data, in[passed:][:20]) {
			t.Errorf("the cursor is at %d", c.Offset())
		}
	}
}

func TestExpandCountsOnFromTheCursor(t *testing.T) {
	c := cursorOn(t, []byte("headab"))
	c.ConsumeHeader(4)
	err := c.Expand(func(dst, src []byte, _ bool) ([]byte, int) { return slices.Concat(dst, src, src), len(src) })
	if v := c.View(10); err != nil || c.Offset() != 4 || string(v.Data) != "abab" || v.Edge != resync.End {
		t.Errorf("%+v at %d, and %v", v, c.Offset(), err)
	}
}

func TestAViewGrowsOnlyAsFarAsItHelps(t *testing.T) {
	c := cursorOn(t, nil)
	if err := c.NeedMore(resync.View{Edge: resync.Stalled}, 1); err != ErrIdle {
		t.Errorf("stalled: %v", err)
	}
	if err := c.NeedMore(resync.View{}, 2*resync.Reach); err != nil || c.viewSize != 2*resync.Reach {
		t.Errorf("a view of %d, and %v", c.viewSize, err)
	}
	if err := c.NeedMore(resync.View{}, 2*resync.Reach); err != ErrJunk {
		t.Errorf("asked again: %v", err)
	}
}

func TestEachRepairIsLoggedAndMarked(t *testing.T) {
	for kind, c := range map[finding.Kind]struct {
		repair func(*Cursor, *variants.Record)
		marks  variants.Marks
	}{
		finding.TailCutPacket: {
			func(c *Cursor, r *variants.Record) { c.MarkCut(r, resync.CutByEnd, 99) }, variants.Cut,
		},
		finding.PacketCut: {
			func(c *Cursor, r *variants.Record) { c.MarkCut(r, resync.CutByNext, 99) }, variants.Cut,
		},
		finding.PacketOversized: {
			func(c *Cursor, r *variants.Record) { c.MarkOversized(r, 1<<20) }, variants.Cut,
		},
		finding.LengthMended: {
			func(c *Cursor, r *variants.Record) { c.MarkCorrectedLength(r, 9, 9) }, variants.Guessed,
		},
		finding.PacketDoubtful: {
			func(c *Cursor, r *variants.Record) { c.MarkDoubtful(r, packet.Unproven) }, variants.Doubtful,
		},
		finding.OriginalLengthTooSmall: {(*Cursor).RaiseOriginalLength, 0},
		finding.SnapLenTooSmall: {
			func(c *Cursor, r *variants.Record) { c.RaiseSnapLen(r, 10, 0) }, 0,
		},
	} {
		cursor := cursorOn(t, nil)
		record := variants.Record{Data: make([]byte, 60), Interface: &variants.Interface{LinkType: 1}}
		c.repair(cursor, &record)
		if !cursor.Log.Has(kind) || record.Marks != c.marks {
			t.Errorf("%s: logged %v, marks %b", kind.Name(), cursor.Log.Has(kind), record.Marks)
		}
	}
}

func TestUnsupportedIsAKindOfNoCapture(t *testing.T) {
	if err := Unsupported("a thing"); !errors.Is(err, ErrUnsupported) || !errors.Is(err, ErrNotCapture) {
		t.Error(err)
	}
	if errors.Is(NotReadError{Description: "text"}, ErrUnsupported) {
		t.Error("what holds no packets is unsupported")
	}
}
