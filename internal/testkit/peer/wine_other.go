//go:build !windows

package peer

func isWine() bool { return false }
