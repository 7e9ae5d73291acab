package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// expandInputs does for file names what a Unix shell does, and cmd.exe and PowerShell leave to the program.
func expandInputs(command string, names []string) ([]string, error) {
	var expanded []string
	// A second name is the output of these two, and a match must never become that.
	takesOneInput := command == "convert" || command == "repair"
	for i, name := range names {
		matches := expandWildcards(name)
		switch {
		case takesOneInput && i > 0 && matches[0] != name:
			return nil, usageError(name + " stands where the output is named, which takes no wildcard")
		case takesOneInput && len(matches) > 1:
			return nil, usageError(fmt.Sprintf(`%s matches %d files, and %s takes one; merge and batch take many`,
				name, len(matches), command))
		}
		expanded = append(expanded, matches...)
	}
	return expanded, nil
}

// expandWildcards returns the files that a name with * or ? stands for, sorted by name. If there is none it returns the
// name itself, so that the command reports it as missing.
func expandWildcards(name string) []string {
	volume := filepath.VolumeName(name) // it may hold a ? of its own, as in \\?\C:
	if !strings.ContainsAny(name[len(volume):], "*?") {
		return []string{name}
	}
	paths := []string{volume}
	for _, element := range strings.SplitAfter(filepath.ToSlash(name[len(volume):]), "/") {
		var longer []string
		for _, path := range paths {
			longer = append(longer, matchElement(path, element)...)
		}
		paths = longer
	}
	if len(paths) == 0 {
		return []string{name}
	}
	return paths
}

// matchElement appends one element of a pattern to a path, in every way that names something. The element ends in a
// slash if it is a directory.
func matchElement(path, element string) []string {
	pattern, isDirectory := strings.CutSuffix(element, "/")
	names := []string{pattern}
	if strings.ContainsAny(pattern, "*?") {
		names = matchingNames(path+".", pattern)
	}
	var paths []string
	for _, name := range names {
		if isDirectory {
			name += string(filepath.Separator)
		}
		if exists(path+name, isDirectory) {
			paths = append(paths, path+name)
		}
	}
	return paths
}

// exists counts a file that cannot be looked at, so that the command gets it and says what is wrong.
func exists(path string, asDirectory bool) bool {
	if asDirectory {
		info, err := os.Stat(path)
		return err == nil && info.IsDir()
	}
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// matchingNames follows Windows' rules, which filepath.Glob does not: case does not count, brackets are ordinary
// characters, and *.* matches every name.
func matchingNames(dir, pattern string) []string {
	if pattern == "*.*" {
		pattern = "*"
	}
	wildcards := strings.NewReplacer(`\*`, ".*", `\?`, ".")
	matcher := regexp.MustCompile("(?is)^" + wildcards.Replace(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?"))) + "$")
	entries, _ := os.ReadDir(dir) // a directory that cannot be listed has no match
	var names []string
	for _, entry := range entries {
		if matcher.MatchString(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names
}
