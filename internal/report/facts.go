package report

import (
	"fmt"
	"strings"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/text"
)

// A Fact is one thing that is known of a capture, such as its duration.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

func (f Fact) String() string { return f.Name + ": " + f.Value }

// Facts returns the evidence for the format, the times, their order, the snapshot length and the interfaces.
// The result must have its statistics.
func Facts(result convert.Result) []Fact {
	const layout = "2006-01-02 15:04:05.999999999 MST"
	s := result.Statistics
	facts := []Fact{{Name: "evidence", Value: result.Source.Evidence}}
	add := func(name, value string) { facts = append(facts, Fact{Name: name, Value: value}) }
	if !s.FirstTime.IsZero() {
		add("first time", s.FirstTime.Format(layout))
		add("last time", s.LastTime.Format(layout))
		add("duration", describeDuration(s.FirstTime, s.LastTime))
		add("out of order", text.Count(s.OutOfOrder, "packet"))
	}
	if len(s.Interfaces) > 0 {
		add("snapshot length", describeSnapLen(s.SnapLen))
	}
	for i, iface := range s.Interfaces {
		traits := []string{iface.LinkType.String(), text.Count(iface.Packets, "packet")}
		if iface.SnapLen != s.SnapLen {
			traits = append(traits, "snapshot length "+describeSnapLen(iface.SnapLen))
		}
		name := fmt.Sprint("interface ", i)
		if iface.Name != "" {
			name += " (" + iface.Name + ")"
		}
		add(name, strings.Join(traits, ", "))
	}
	if s.UnlistedPackets > 0 {
		add("further interfaces", text.Count(s.UnlistedPackets, "packet"))
	}
	return facts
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
