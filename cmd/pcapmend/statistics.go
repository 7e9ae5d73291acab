package main

import (
	"fmt"
	"strings"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/text"
)

// describeStatistics returns a line each for the times, their order, the snapshot length and the interfaces.
func describeStatistics(s *convert.Statistics) []string {
	const layout = "2006-01-02 15:04:05.999999999 MST"
	var lines []string
	if !s.FirstTime.IsZero() {
		lines = append(lines,
			"first time: "+s.FirstTime.Format(layout),
			"last time: "+s.LastTime.Format(layout),
			"duration: "+describeDuration(s.FirstTime, s.LastTime),
			"out of order: "+text.Count(s.OutOfOrder, "packet"),
		)
	}
	if len(s.Interfaces) > 0 {
		lines = append(lines, "snapshot length: "+describeSnapLen(s.SnapLen))
	}
	for i, iface := range s.Interfaces {
		facts := []string{iface.LinkType.String(), text.Count(iface.Packets, "packet")}
		if iface.SnapLen != s.SnapLen {
			facts = append(facts, "snapshot length "+describeSnapLen(iface.SnapLen))
		}
		name := ""
		if iface.Name != "" {
			name = " (" + iface.Name + ")"
		}
		lines = append(lines, fmt.Sprintf("interface %d%s: %s", i, name, strings.Join(facts, ", ")))
	}
	if s.UnlistedPackets > 0 {
		lines = append(lines, "further interfaces: "+text.Count(s.UnlistedPackets, "packet"))
	}
	return lines
}

func describeSnapLen(snapLen uint32) string {
	if snapLen == 0 {
		return "no limit"
	}
	return text.Number(snapLen)
}

// describeDuration gives all digits for less than a day, and otherwise the days and whole seconds.
func describeDuration(first, last time.Time) string {
	const secondsInDay = 24 * 60 * 60
	seconds := last.Unix() - first.Unix()
	if seconds < secondsInDay {
		return last.Sub(first).String()
	}
	return fmt.Sprint(text.Count(seconds/secondsInDay, "day"), " ", time.Duration(seconds%secondsInDay)*time.Second)
}
