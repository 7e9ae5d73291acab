package commit

import (
	"bytes"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/paths"
)

// The first release took no locks. It named its temporary files for their input's share, and kept each worker's intent
// in the first line of a claim file beside them.

const legacyClaimExtension = ".claim"

var legacyPattern = regexp.MustCompile(`^\.pcapmend-([0-9a-f]{16})\.[0-9a-f]{12}\.pcapmend-tmp(\.claim)?$`)

func isLegacyLeftover(name string) bool { return legacyPattern.MatchString(name) }

func (c *Committer) ownsLegacy(path string) bool {
	match := legacyPattern.FindStringSubmatch(filepath.Base(path))
	if match == nil {
		return false
	}
	n, _ := strconv.ParseUint(match[1], 16, 64) // the pattern allows nothing that fails
	return c.OwnsShare(n)
}

// recoverLegacy resolves this shard's claims, and then removes its leftovers.
func (c *Committer) recoverLegacy(leftovers []string, failures map[string]error) {
	slices.Sort(leftovers)
	var own []string
	unresolved := map[string]bool{}
	for _, path := range slices.Compact(leftovers) {
		if !isTrusted(path) {
			continue
		}
		isOwn, err := c.resolveLegacy(path)
		failures[path] = err
		if err != nil {
			unresolved[filepath.Dir(path)] = true
		} else if isOwn {
			own = append(own, path)
		}
	}
	for _, path := range own {
		if !unresolved[filepath.Dir(path)] { // a claim is judged by which of its temporary files are left
			_ = c.System.Remove(path) // the next run tries again
		}
	}
}

// resolveLegacy reports whether a leftover is this shard's, and resolves the claim in it, if any.
func (c *Committer) resolveLegacy(path string) (isOwn bool, err error) {
	if !strings.HasSuffix(path, legacyClaimExtension) {
		return c.ownsLegacy(path), nil
	}
	data, err := atomicfile.ReadSmall(path)
	if err != nil {
		return false, err
	}
	firstLine, _, _ := bytes.Cut(data, []byte{'\n'})
	intent, err := parseIntent(firstLine, filepath.Dir(path))
	if err != nil || intent == nil {
		return c.ownsLegacy(path), err
	}
	// A claim file is named for its first claim. With another number of shards, the last may be another's.
	if !c.ownsLegacy(string(intent.Moves[0].From)) {
		return false, nil
	}
	name := filepath.Join(filepath.Dir(path), filepath.Base(string(intent.Entry.Input.Path)))
	lock, err := c.Lock(name)
	if err != nil {
		return false, err
	}
	defer func() { _ = lock.Release() }()
	if !paths.Exists(path) { // another run has resolved it since it was read
		return false, nil
	}
	if err := c.resolveIntent(intent); err != nil {
		return false, err
	}
	return true, c.System.Remove(path)
}
