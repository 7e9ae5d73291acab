//go:build !linux

package batch

import (
	"io/fs"
	"os"
)

func changeTime(fs.FileInfo) int64 { return 0 }

func isOpenForWriting(*os.File) bool { return false }
