package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
)

// printed returns what a function writes to standard output.
func printed(t *testing.T, print func() error) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	stdout := os.Stdout
	os.Stdout = file
	err = print()
	os.Stdout = stdout
	if err != nil {
		t.Fatal(err)
	}
	out, err := os.ReadFile(file.Name())
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// The figures mean nothing at this size. It shows that every command still runs.
func TestEveryPartPrintsAWholeTable(t *testing.T) {
	for _, tool := range tools {
		peer.Need(t, tool)
	}
	t.Chdir("../..")
	t.Setenv("PATH", os.Getenv("PATH")) // the benchmark changes it
	parts := strings.Split(allParts, ",")
	tiny := bench{size: 64 << 10, runs: 1, files: 2, captures: 1}
	out := printed(t, func() error { return tiny.run(t.TempDir(), t.TempDir(), parts) })

	tables := strings.Split(out, "\n### ")[1:]
	if len(tables) != len(parts) {
		t.Fatalf("%d tables for %d parts:\n%s", len(tables), len(parts), out)
	}
	for _, table := range tables {
		_, body, _ := strings.Cut(table, "\n\n")
		lines := strings.Split(strings.TrimSpace(body), "\n")
		const headingLines = 2
		for _, line := range lines {
			if len(lines) <= headingLines || strings.Count(line, "|") != strings.Count(lines[0], "|") {
				t.Fatalf("this table is not whole:\n%s", table)
			}
		}
	}
}

func TestACommandThatFailsEndsTheRace(t *testing.T) {
	peer.Need(t, timeCommand)
	if _, err := race(t.TempDir(), 1, must("true"), must("false")); err == nil {
		t.Error("a failure was timed as if it were work")
	}
	if _, err := race(t.TempDir(), 1, contender{command: "false", mayFail: true}); err != nil {
		t.Error(err)
	}
}
