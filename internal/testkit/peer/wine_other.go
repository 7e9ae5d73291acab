//go:build !windows

package peer

// IsWine reports whether the test runs under Wine.
func IsWine() bool { return false }
