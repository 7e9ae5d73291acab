package detect

// This file answers what is asked when a capture is opened, and what a Reading has no field for.

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// FirstPackets returns enough packets to judge a link type by. The view starts where the reading does.
func FirstPackets(v resync.View, reading *format.Reading, env format.Env) []variants.Record {
	v = v.Upto(guessedSize)
	return resurvey(v, reading, env).packets(v, linkguess.Plenty, reading.Link.Padding)
}

// IsResolutionGuessed reports whether the variant leaves the resolution open, and neither the user nor the fractions
// decide it. The view starts where the reading does.
func IsResolutionGuessed(v resync.View, reading *format.Reading, env format.Env) bool {
	if !reading.Dialect.MayBeMicro || isGiven(reading.Dialect, env.Hints) {
		return false
	}
	c := resurvey(v, reading, env)
	f := countFractions(c.survey.Samples)
	return f.nonZero > 0 && !provesNano(c, f)
}

func resurvey(v resync.View, reading *format.Reading, env format.Env) *candidate {
	c := &candidate{dialect: reading.Dialect, headerless: reading.HeaderSize == 0}
	c.layout = layout.Of(reading.Dialect, wire.OrderOf(reading.ByteOrder))
	c.survey = survey.Take(&c.layout, v.From(c.recordsAt()), env.Catalog, survey.Brief)
	return c
}
