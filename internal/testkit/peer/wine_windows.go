package peer

import "golang.org/x/sys/windows"

// isWine looks for a function that Wine adds to ntdll.dll.
func isWine() bool {
	return windows.NewLazySystemDLL("ntdll.dll").NewProc("wine_get_version").Find() == nil
}
