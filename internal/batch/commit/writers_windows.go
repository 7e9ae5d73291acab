package commit

import (
	"os"

	"golang.org/x/sys/windows"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

// writersOf opens the file again and lets no writer share it, which Windows refuses if there is one.
func writersOf(file *os.File) writerState {
	name, err := windows.UTF16PtrFromString(file.Name())
	if err != nil {
		return writersUnknown
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_DELETE
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, share, nil, windows.OPEN_EXISTING, 0, 0)
	switch {
	case atomicfile.IsInUse(err):
		return hasWriter
	case err != nil:
		return writersUnknown
	}
	_ = windows.CloseHandle(handle)
	return noWriter
}
