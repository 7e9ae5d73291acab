package classify

import (
	"math/bits"
	"testing"
)

func garbles(c *Classifier) { c.writer.garblesOriginal = true }

func TestTrueOriginal(t *testing.T) {
	original := func(r record, written uint32, settings ...setting) uint32 {
		return classify(view(r.with(12, written), sound), settings...).original
	}
	check(t, "the other byte order", original(opaque(96), bits.ReverseBytes32(300)), 300)
	check(t, "IP gives it", original(frame(300).sliced(96), 1<<32-1, slicesAt96), 300)
	check(t, "IP overrules a chance", original(frame(100), bits.ReverseBytes32(300)), 100)
	check(t, "nothing gives it", original(opaque(96), 1<<32-1), 96)
	check(t, "a possible length", original(opaque(256), bits.ReverseBytes32(256)), 1<<16)
	check(t, "unless it is systematic", original(opaque(256), bits.ReverseBytes32(256), garbles), 256)
}

func TestWritersOriginalLengthDoesNotCountAgainstHeader(t *testing.T) {
	reversed, junk := opaque(60).lengths(60, bits.ReverseBytes32(60)), opaque(60).lengths(60, 1<<32-1)
	check(t, "reversed", weigh(reversed), usual)
	check(t, "absurd once", weigh(junk) < 0, true)
	check(t, "absurd throughout", weigh(junk, garbles), usual)
}

func TestAreOftenAbsurd(t *testing.T) {
	learns := func(records ...[]byte) bool {
		c := trainedOn()
		c.train(view(records...))
		return c.writer.garblesOriginal
	}
	absurd := frame(100).lengths(100, 1<<32-1)
	check(t, "many", learns(absurd.times(5), sound), true)
	check(t, "one", learns(absurd, frame(100)), false)
	check(t, "few among many", learns(absurd.times(2), sound, sound), false)
}

func TestUntrustedSliceIsNotRoutine(t *testing.T) {
	run, _ := takeRun(newClassifier(slicesAt96, garbles), frame(256).sliced(96).with(12, 1<<16).times(5))
	check(t, "records", run.Records, 0)
}
