//go:build !linux && !windows

package commit

import "os"

func writersOf(*os.File) writerState { return writersUnknown }
