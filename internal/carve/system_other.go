//go:build !linux

package carve

import "io/fs"

func (*Image) nextData(offset int64) int64 { return offset }

func (*Image) holds(fs.FileInfo) bool { return false }
