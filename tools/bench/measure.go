package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// timeCommand is GNU time. A child of this large process would inherit its peak memory; one of time's does not.
const timeCommand = "/usr/bin/time"

// prepare clears the last output, and touches as much memory as the next will need.
// In a virtual machine, memory that has lain free is several times slower to write to.
const prepare = "rm -rf out out.*; if test -f in; then cat in >out; rm out; fi"

// A contender is a shell command that reads "in" and writes "out", or fails as expected.
type contender struct {
	command string
	mayFail bool
}

func must(command string) contender { return contender{command: command} }

// absent stands for a tool that cannot do the job.
var absent contender

type measurement struct {
	time time.Duration
	peak int64 // KiB
}

func (m measurement) peakMiB() int64 { return (m.peak + 1023) / 1024 }

func shell(dir, command string) error {
	cmd := exec.Command("sh", "-c", command)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, out[:min(len(out), 500)])
	}
	return nil
}

// race runs each contender in turn, several times over, and returns each one's median time and highest peak.
func race(dir string, runs int, contenders ...contender) ([]measurement, error) {
	times := make([][]time.Duration, len(contenders))
	results := make([]measurement, len(contenders))
	for range runs {
		for i, c := range contenders {
			if c == absent {
				continue
			}
			if err := shell(dir, prepare); err != nil {
				return nil, err
			}
			start := time.Now()
			err := shell(dir, timeCommand+" -q -f %M -o peak "+c.command+" >/dev/null")
			times[i] = append(times[i], time.Since(start))
			if err != nil && !c.mayFail {
				return nil, err
			}
			report, _ := os.ReadFile(filepath.Join(dir, "peak"))
			peak, _ := strconv.ParseInt(strings.TrimSpace(string(report)), 10, 64)
			results[i].peak = max(results[i].peak, peak)
		}
	}
	for i, t := range times {
		slices.Sort(t)
		if len(t) > 0 {
			results[i].time = t[len(t)/2]
		}
	}
	return results, shell(dir, "rm -rf out out.*")
}

func heading(title string, columns ...string) {
	fmt.Printf("\n### %s\n\n| %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

// row races pcapmend, the first contender, against the others and prints their ratios.
func row(name, dir string, runs int, contenders ...contender) error {
	results, err := race(dir, runs, contenders...)
	if err != nil {
		return err
	}
	ours := results[0]
	fmt.Printf("| %s | %.2f s | %d MiB |", name, ours.time.Seconds(), ours.peakMiB())
	for _, r := range results[1:] {
		if r.time == 0 {
			fmt.Print(" - |")
		} else {
			fmt.Printf(" %.2f |", r.time.Seconds()/ours.time.Seconds())
		}
	}
	fmt.Println()
	return nil
}
