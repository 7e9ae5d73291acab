package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"example.com/pcapmend/internal/atomicfile"
)

// An item is one file that was found.
type item struct {
	// path is absolute; relative is where the output goes below the output directory.
	path, relative string
	stamp          Stamp
	// verdict and reason are set if the walk already knows the outcome.
	verdict Outcome
	reason  string
}

type directory struct {
	relative string
	info     fs.FileInfo
}

type listing struct {
	*run
	items       []*item
	directories []directory
	leftovers   []string
	seen        map[string]bool
}

// resolve makes a path absolute, and free of symbolic links but for its last element.
func resolve(p string) string {
	dir, base := filepath.Split(p)
	if base == "." || base == ".." {
		dir, base = p, ""
	}
	if !filepath.IsAbs(dir) {
		if here, err := os.Getwd(); err == nil && filepath.VolumeName(dir) == "" {
			dir = here + string(filepath.Separator) + dir // not cleaned: ".." must follow links as the system does
		}
	}
	if real, err := filepath.EvalSymlinks(dir); err == nil {
		dir = real
	}
	return filepath.Join(dir, base)
}

func (r *run) list() (*listing, error) {
	l := &listing{run: r, seen: map[string]bool{}}
	swept := map[string]bool{}
	start := func(p, relative string, isRoot bool) {
		info, err := os.Lstat(p)
		if p = resolve(p); err == nil && info.IsDir() && isRoot {
			relative = "."
		} else if dir := filepath.Dir(p); r.InPlace && !swept[dir] {
			swept[dir], l.leftovers = true, append(l.leftovers, leftoversIn(dir)...)
		}
		if !isRoot && r.OutDir != "" && isWithin(p, r.OutDir) && err == nil && !info.IsDir() && !l.isOurs(p) {
			l.add(&item{path: p, relative: relative, verdict: Skipped, reason: "it lies in the output directory"})
		} else if !l.isBelowExcluded(relative) {
			l.visit(p, relative, info, err)
		}
	}
	for _, p := range r.Paths {
		start(p, filepath.Base(p), true)
	}
	for _, p := range r.Listed {
		start(p, mirrored(p), false)
	}
	return l, r.ctx.Err()
}

// mirrored returns a listed path without what would lead out of the output directory, as tar does.
func mirrored(p string) string {
	root := string(filepath.Separator)
	return filepath.Join(".", filepath.Join(root, strings.TrimPrefix(p, filepath.VolumeName(p))))
}

func isWithin(p, dir string) bool {
	return strings.HasPrefix(p, strings.TrimSuffix(dir, string(filepath.Separator))+string(filepath.Separator))
}

func (l *listing) add(it *item) {
	if !l.seen[it.path] && (len(l.Include) == 0 || it.verdict == Failed || matchesAny(l.Include, it.relative)) {
		l.seen[it.path], l.items = true, append(l.items, it)
	}
}

// isOurs reports whether a file is a journal or a temporary file, and so no input.
func (l *listing) isOurs(p string) bool {
	name := filepath.Base(p)
	return isLeftover(name) || isJournalName(strings.TrimSuffix(name, compactSuffix)) ||
		l.journal != nil && strings.TrimSuffix(p, compactSuffix) == l.journal.path
}

func (l *listing) visit(p, relative string, info fs.FileInfo, err error) {
	it := &item{path: p, relative: relative}
	switch {
	case l.isOurs(p):
		if err == nil && info.Mode().IsRegular() && isLeftover(filepath.Base(p)) {
			l.leftovers = append(l.leftovers, p)
		}
		return
	case l.ctx.Err() != nil, relative != "." && matchesAny(l.Exclude, relative):
		return
	case err != nil:
		it.verdict, it.reason = Failed, reasonOf(atomicfile.Blame("read", p, err))
	case info.IsDir():
		l.enter(p, relative, info)
		return
	case info.Mode()&fs.ModeSymlink != 0:
		it.verdict, it.reason = Skipped, "a symbolic link, not followed"
	case !info.Mode().IsRegular():
		it.verdict, it.reason = Skipped, "a special file, not opened"
	case l.InPlace && backupPattern.MatchString(p):
		it.verdict, it.reason = Skipped, "a backup"
	}
	if err == nil {
		it.stamp = stampOf(info)
	}
	l.add(it)
}

func (l *listing) enter(dir, relative string, info fs.FileInfo) {
	if l.seen[dir] || dir == l.OutDir {
		return
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		l.add(&item{path: dir, relative: relative, verdict: Failed, reason: reasonOf(err)})
	}
	if l.seen[dir] = true; relative != "." {
		l.directories = append(l.directories, directory{relative, info})
	}
	for _, entry := range entries {
		if info, err := entry.Info(); !errors.Is(err, fs.ErrNotExist) { // another shard may have just moved it
			l.visit(filepath.Join(dir, entry.Name()), filepath.Join(relative, entry.Name()), info, err)
		}
	}
}

func (l *listing) isBelowExcluded(relative string) bool {
	for dir := filepath.Dir(relative); dir != "."; dir = filepath.Dir(dir) {
		if matchesAny(l.Exclude, dir) {
			return true
		}
	}
	return false
}

// matchesAny holds a glob with a slash against the relative path, and one without against the name.
func matchesAny(globs []string, relative string) bool {
	relative = filepath.ToSlash(relative)
	for _, glob := range globs {
		subject := relative
		if glob = strings.TrimSuffix(glob, "/"); !strings.Contains(glob, "/") {
			subject = path.Base(relative)
		}
		if doublestar.MatchUnvalidated(strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/"), subject) {
			return true
		}
	}
	return false
}

func validateGlobs(lists ...[]string) error {
	for _, globs := range lists {
		for _, glob := range globs {
			if !doublestar.ValidatePattern(glob) {
				return usageError(fmt.Sprintf("%q is no valid glob", glob))
			}
		}
	}
	return nil
}
