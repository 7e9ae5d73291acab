//go:build unix

package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func isClosedPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }

// watchPipe ends the run when a pipe's reader goes, even while there is nothing to write.
func watchPipe(ctx context.Context, out *os.File, cancel context.CancelCauseFunc) {
	if info, err := out.Stat(); err != nil || info.Mode()&fs.ModeNamedPipe == 0 {
		return
	}
	watched := []unix.PollFd{{Fd: int32(out.Fd())}}
	go func() {
		const milliseconds = 200
		for ctx.Err() == nil {
			n, err := unix.Poll(watched, milliseconds)
			switch {
			case n > 0 && watched[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0:
				cancel(syscall.EPIPE)
			case n > 0, err != nil && err != unix.EINTR: // this pipe cannot be watched
				return
			}
		}
	}()
}
