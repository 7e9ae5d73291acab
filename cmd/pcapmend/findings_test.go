package main

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/repair"
)

// A findingCase is an input with a known fault, and the command that meets it.
type findingCase struct {
	in []byte
	// command is the command's name and flags. The default is "repair".
	command string
}

type findingCases map[finding.Kind]findingCase

func TestEveryFindingIsProduced(t *testing.T) {
	cases := findingCases{}
	for _, some := range []findingCases{
		headerCases(), recordCases(), foreignCases(), blockCases(), textCases(), packingCases(t),
		leftOutCases(), rewritingCases(), stageCases(), linksCases(), traceCases(),
	} {
		maps.Copy(cases, some)
	}
	for kind := range finding.Count() {
		t.Run(kind.Name(), func(t *testing.T) {
			t.Parallel()
			c, ok := cases[kind]
			if !ok {
				t.Fatal("no case produces it")
			}
			if got := c.reported(t); !slices.Contains(got, kind.Name()) {
				t.Errorf("the report has only %q", got)
			}
		})
	}
}

// reported runs the command, with its output down a pipe, and returns the kinds in its report.
func (c findingCase) reported(t *testing.T) (kinds []string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "in"), c.in, 0o666); err != nil {
		t.Fatal(err)
	}
	args := strings.Fields(c.command)
	if len(args) == 0 {
		args = []string{"repair"}
	}
	cmd := exec.Command("pcapmend", append(args, "in", "-o", "-", "--report", "report.json")...)
	var messages bytes.Buffer
	cmd.Dir = dir
	cmd.Stdout = io.Discard
	cmd.Stderr = &messages
	if err := cmd.Run(); err != nil {
		t.Fatalf("%v: %s", err, &messages)
	}
	data, err := os.ReadFile(filepath.Join(dir, "report.json"))
	if err != nil {
		t.Fatal(err)
	}
	var report struct{ Findings []repair.Finding }
	if err := json.Unmarshal(data, &report); err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}
