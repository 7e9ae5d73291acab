//go:build !linux

package batch

import "os"

func writersOf(*os.File) writerState { return writersUnknown }
