package peer

import "golang.org/x/sys/windows"

// IsWine reports whether the test runs under Wine, which adds a function to ntdll.dll.
func IsWine() bool {
	return windows.NewLazySystemDLL("ntdll.dll").NewProc("wine_get_version").Find() == nil
}
