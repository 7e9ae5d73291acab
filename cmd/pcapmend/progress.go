package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progressInterval is also how long a run takes before it gets a bar at all.
const progressInterval = 200 * time.Millisecond

// columns returns a terminal's width, or zero for anything else.
func columns(f *os.File) int {
	width, _, err := term.GetSize(int(f.Fd()))
	if err == nil && width == 0 {
		return 80
	}
	return max(width, 0)
}

// showProgress draws a bar on standard error if that is a terminal. Total is zero if it is not known.
func showProgress(wanted bool, total int64, read *atomic.Int64) (stop func()) {
	// With bytes, rate and times, the text beside the bar takes this much.
	const figures, bare = 56, 12
	width := columns(os.Stderr)
	if !wanted || width <= bare || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	wide, barWidth := width > figures+8, width-bare
	options := []progressbar.Option{
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionShowBytes(wide), progressbar.OptionSetPredictTime(wide), progressbar.OptionSetElapsedTime(wide),
		progressbar.OptionSetTheme(progressbar.ThemeASCII),
	}
	if wide {
		options, barWidth = append(options, progressbar.OptionShowCount()), width-figures
	}
	limit := total + 1 // the bar must not finish, and print, by itself
	if total == 0 {
		limit = -1
	}
	bar := progressbar.NewOptions64(limit, append(options, progressbar.OptionSetWidth(min(barWidth, 40)))...)
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticks := time.NewTicker(progressInterval)
		defer ticks.Stop()
		for drawn := false; ; drawn = true {
			select {
			case <-stopping:
				if drawn { // the whole line, with the ^C that the terminal may have put on it
					fmt.Fprintf(os.Stderr, "\r%*s\r", width-1, "")
				}
				return
			case <-ticks.C:
				if !drawn {
					bar.RenderBlank()
				}
				bar.Set64(min(read.Load(), cmp.Or(total, math.MaxInt64)))
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
