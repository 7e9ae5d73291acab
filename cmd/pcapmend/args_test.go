package main

import (
	"slices"
	"strings"
	"testing"
)

func TestShortFlagsCanBeJoined(t *testing.T) {
	for typed, want := range map[string]string{
		"convert in -qf -oout.pcap": "convert -q -f -o out.pcap -- in",
		"convert -qfo out in":       "convert -q -f -o out -- in",
		"convert in -fo-":           "convert -f -o - -- in",
		"convert in -oa=b":          "convert -o a=b -- in",
		"convert in -output out":    "convert -output out -- in",
		"batch -nqj4 dir":           "batch -n -q -j 4 -- dir",
		"convert -qh":               "convert --help --",
	} {
		got, _, err := arrange(newApp(), strings.Fields("pcapmend "+typed))
		if err != nil || !slices.Equal(got[1:], strings.Fields(want)) {
			t.Errorf("%s: got %q, %v", typed, got, err)
		}
	}
}

func TestSlipsAreRefusedWithTheNearestWord(t *testing.T) {
	for typed, want := range map[string]string{
		"convert in out --format pcapgn":      "did you mean pcapng?",
		"convert in out --compress gizp":      "did you mean gzip?",
		"convert in out --variant pcapgn":     "did you mean pcapng?",
		"convert in out --link-type ethernte": "did you mean ethernet?",
		"convert in -out x":                   "did you mean --output?",
		"convert in out --ethernet":           "did you mean --to-ethernet?",
		"convert a b --sort -o out":           "pcapmend merge INPUT... -o OUTPUT",
		"convert in out -qx":                  "unknown flag -qx",
		"convert in -qo":                      "-o needs a value",
	} {
		app := newApp()
		args, _, err := arrange(app, strings.Fields("pcapmend "+typed))
		if err == nil {
			err = app.Run(args)
		}
		if !isUsageError(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", typed, err)
		}
	}
}

func TestEveryCommandHasExamplesWhoseFlagsExist(t *testing.T) {
	app := newApp()
	for _, command := range app.Commands {
		if n := len(examples[command.Name]); n < 2 || n > 3 {
			t.Errorf("%s has %d examples", command.Name, n)
		}
		for _, e := range examples[command.Name] {
			_, typed, _ := strings.Cut(e.command, "pcapmend "+command.Name)
			typed, _, _ = strings.Cut(typed, "|")
			if _, _, err := separate(command, strings.Fields(typed)); err != nil || typed == "" {
				t.Errorf("%s: %v", e.command, err)
			}
		}
	}
}

func TestAWrappedExampleIsStillOneCommand(t *testing.T) {
	const want = "  pcapmend repair \\\n    trace.pcap -q\n"
	if got := wrapCommand("pcapmend repair trace.pcap -q", 24); got != want {
		t.Errorf("got %q", got)
	}
}
