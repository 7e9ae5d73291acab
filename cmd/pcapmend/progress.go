package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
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
		return usualWidth
	}
	return max(width, 0)
}

// The text beside the bar takes this much room: with bytes, rate and times, or with only the percentage.
const figuresWidth, percentWidth = 56, 12

// showProgress draws a bar on standard error if that is a terminal. Total is zero if it is not known.
// Worked counts the bytes of input that are done with.
func showProgress(wanted bool, total int64, worked func() int64) (stop func()) {
	width := columns(os.Stderr)
	if !wanted || width <= percentWidth || os.Getenv("TERM") == "dumb" {
		return func() {}
	}
	bar := newBar(total, width)
	stopping := make(chan struct{})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		ticks := time.NewTicker(progressInterval)
		defer ticks.Stop()
		var furthest int64 // an estimate can fall, but the bar does not go back
		for drawn := false; ; drawn = true {
			select {
			case <-stopping:
				if drawn { // the whole line, with the ^C that the terminal may have put on it
					fmt.Fprintf(os.Stderr, "\r%*s\r", width-1, "")
				}
				return
			case <-ticks.C:
				if !drawn {
					_ = bar.RenderBlank() // a bar that cannot be drawn is no reason to stop
				}
				furthest = max(furthest, worked())
				_ = bar.Set64(min(furthest, cmp.Or(total, math.MaxInt64)))
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func newBar(total int64, width int) *progressbar.ProgressBar {
	const narrowestBar, widestBar = 8, 40
	hasFigures := width > figuresWidth+narrowestBar
	options := []progressbar.Option{
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionShowBytes(hasFigures),
		progressbar.OptionSetPredictTime(hasFigures),
		progressbar.OptionSetElapsedTime(hasFigures),
		progressbar.OptionSetTheme(progressbar.ThemeASCII),
	}
	barWidth := width - percentWidth
	if hasFigures {
		options = append(options, progressbar.OptionShowCount())
		barWidth = width - figuresWidth
	}
	options = append(options, progressbar.OptionSetWidth(min(barWidth, widestBar)))
	if total == 0 {
		return progressbar.NewOptions64(-1, options...)
	}
	return progressbar.NewOptions64(total+1, options...) // the bar must not finish, and print, by itself
}
