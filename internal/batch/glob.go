package batch

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// matchesAny holds a glob with a slash against the relative path, and one without against the name.
func matchesAny(globs []string, relative string) bool {
	relative = filepath.ToSlash(relative)
	for _, glob := range globs {
		glob = strings.TrimSuffix(glob, "/")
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
		if !doublestar.ValidatePattern(glob) {
			return usageError(fmt.Sprintf("%q is no valid glob", glob))
		}
	}
	return nil
}
