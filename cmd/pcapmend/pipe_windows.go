package main

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

// watchPipe does nothing here: a closed pipe shows at the next write.
func watchPipe(context.Context, *os.File, context.CancelCauseFunc) {}
