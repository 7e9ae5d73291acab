package find

import (
	"fmt"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// GlobsMatchFiles is the advice on a glob that matches a directory, and nothing in it.
const GlobsMatchFiles = "--include matches files: end the glob in /** to take those in it"

// Globs are those of --include or of --exclude.
type Globs []string

// Match reports whether any glob matches a relative path.
func (globs Globs) Match(relative string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return matches(glob, relative) })
}

// matches holds a glob with a slash against the relative path, and one without against the name.
func matches(glob, relative string) bool {
	glob = strings.TrimSuffix(forMatching(glob), "/")
	subject := forMatching(relative)
	if !strings.Contains(glob, "/") {
		subject = path.Base(subject)
	}
	return doublestar.MatchUnvalidated(strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/"), subject)
}

// forMatching spells a glob or a path with slashes. On Windows, a backslash parts directories and case does not count.
func forMatching(s string) string {
	if runtime.GOOS == "windows" {
		return strings.ToLower(filepath.ToSlash(s))
	}
	return s
}

// SingleOut reports whether a glob matches a path by its name. One that ends in a bare * takes whatever is there, and
// so does not say that the user expects packets in it.
func (globs Globs) SingleOut(relative string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool {
		return strings.Trim(path.Base(forMatching(glob)), "*") != "" && matches(glob, relative)
	})
}

// MatchAbove reports whether a glob matches a directory on a relative path.
func (globs Globs) MatchAbove(relative string) bool {
	for dir := filepath.Dir(relative); dir != "."; dir = filepath.Dir(dir) {
		if globs.Match(dir) {
			return true
		}
	}
	return false
}

// Validate says which glob cannot be read, if any.
func (globs Globs) Validate() error {
	for _, glob := range globs {
		if !doublestar.ValidatePattern(forMatching(glob)) {
			return fmt.Errorf("%q is no valid glob", glob)
		}
	}
	return nil
}
