//go:build !linux && !windows

package batch

import "os"

func writersOf(*os.File) writerState { return writersUnknown }
