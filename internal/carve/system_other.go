//go:build !linux

package carve

func (*Image) nextData(offset int64) int64 { return offset }

func (*Image) holds(string) bool { return false }
