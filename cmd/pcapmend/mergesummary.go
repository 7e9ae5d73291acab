package main

import (
	"fmt"
	"os"

	"example.com/pcapmend/internal/merge"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

func summariseMerge(out *os.File, result merge.Result, output string) {
	var sound []merge.Capture
	repaired := 0
	for _, capture := range result.Noted {
		if capture.Result.NeedsRepair() {
			repaired++
			summarise(out, capture.Path, capture.Result, capture.Damage, false)
		} else {
			sound = append(sound, capture)
		}
	}
	listNotes(out, sound)
	listPassedOver(out, result.PassedOver)
	line := "merged " + text.Count(result.Captures, "capture")
	if repaired > 0 {
		line += ", of which " + text.Number(repaired) + " needed repair"
	}
	fmt.Fprintln(out, line)
	for _, f := range result.Findings {
		printWrapped(out, "  ", text.Safe(f.Message))
	}
	summariseOutputs(out, result.Outputs, output)
}

// listNotes shows each kind of finding in sound captures once, since rotated files all have the same.
func listNotes(out *os.File, captures []merge.Capture) {
	counts := map[string]int{}
	for _, capture := range captures {
		for _, f := range capture.Result.Findings {
			counts[f.Kind]++
		}
	}
	for _, capture := range captures {
		for _, f := range capture.Result.Findings {
			count, isFirst := counts[f.Kind]
			if !isFirst {
				continue
			}
			delete(counts, f.Kind)
			line := report.InputName(capture.Path) + ": " + text.Safe(f.Message)
			if count > 1 {
				line += " (and likewise in " + text.Count(count-1, "more capture") + ")"
			}
			printWrapped(out, "", line)
		}
	}
}

func listPassedOver(out *os.File, files []merge.PassedOver) {
	for _, file := range files {
		printWrapped(out, "", fmt.Sprintf("passed over %s: %s", file.Path, file.Reason))
	}
}
