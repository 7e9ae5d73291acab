package batch

import (
	"fmt"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// matchesAny holds a glob with a slash against the relative path, and one without against the name.
func matchesAny(globs []string, relative string) bool {
	if len(globs) == 0 {
		return false
	}
	relative = forMatching(relative)
	for _, glob := range globs {
		glob = strings.TrimSuffix(forMatching(glob), "/")
		subject := relative
		if !strings.Contains(glob, "/") {
			subject = path.Base(relative)
		}
		if doublestar.MatchUnvalidated(strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/"), subject) {
			return true
		}
	}
	return false
}

// forMatching spells a glob or a path with slashes. On Windows, a backslash parts directories and case does not count.
func forMatching(s string) string {
	if runtime.GOOS == "windows" {
		return strings.ToLower(filepath.ToSlash(s))
	}
	return s
}

// singlesOut reports whether a glob matches a path by its name. One that ends in a bare * takes whatever is there, and
// so does not say that the user expects packets in it.
func singlesOut(globs []string, relative string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool {
		return strings.Trim(path.Base(forMatching(glob)), "*") != "" && matchesAny([]string{glob}, relative)
	})
}

// isBelowMatch reports whether a glob matches a directory on a relative path.
func isBelowMatch(globs []string, relative string) bool {
	for dir := filepath.Dir(relative); dir != "."; dir = filepath.Dir(dir) {
		if matchesAny(globs, dir) {
			return true
		}
	}
	return false
}

func validateGlobs(lists ...[]string) error {
	for _, glob := range slices.Concat(lists...) {
		if !doublestar.ValidatePattern(forMatching(glob)) {
			return usageError(fmt.Sprintf("%q is no valid glob", glob))
		}
	}
	return nil
}
