package batch

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// An item is one file that was found.
type item struct {
	// path is absolute; relative is where the output goes below the output directory.
	path, relative string
	stamp          filestat.Stamp
	// named says that the user gave this very path, and missing that nothing is there.
	named, missing bool
	// verdict is set if the outcome is known without reading the file.
	verdict *verdict
	// known is what the journal knows the file as, or nil.
	known *candidate
	// number is the first to try in its output's name: 2 stands for NAME~2.
	number int
	// member is set for a file inside an archive.
	member *member
}

type verdict struct {
	outcome journal.Outcome
	reason  string
	// unread says that a skipped file may hold packets.
	unread bool
}

func skipped(reason string) *verdict { return &verdict{outcome: journal.Skipped, reason: reason} }

func skippedUnread(reason string) *verdict {
	return &verdict{outcome: journal.Skipped, reason: reason, unread: true}
}

func failed(err error) *verdict { return &verdict{outcome: journal.Failed, reason: reasonOf(err)} }

type directory struct {
	relative string
	info     fs.FileInfo
}

// A listing is all that a walk found, for every shard.
type listing struct {
	ctx     context.Context
	config  *Config
	journal string

	items       []*item
	directories []directory
	// seen holds the paths of the items and the directories.
	seen map[string]bool
	// journals and leftovers are files of pcapmend's own.
	journals, leftovers []string
	// symlinks holds the symbolic links, by the file that they lead to.
	symlinks map[string][]*item
	// swept holds the directories of named files that have been looked through.
	swept map[string]bool
}

func list(ctx context.Context, config *Config, journalPath string) *listing {
	l := &listing{
		ctx:      ctx,
		config:   config,
		journal:  journalPath,
		seen:     map[string]bool{},
		symlinks: map[string][]*item{},
		swept:    map[string]bool{},
	}
	for _, path := range config.Paths {
		l.startAtNamed(path)
	}
	for _, path := range config.Listed {
		l.startAtListed(path)
	}
	l.markLinksOut()
	return l
}

func (l *listing) startAtNamed(path string) {
	it := &item{path: resolve(path), named: true}
	it.relative = filepath.Base(it.path)
	info, err := os.Lstat(path)
	if err == nil && info.IsDir() {
		it.relative = "."
	} else {
		l.sweepBeside(it.path)
	}
	l.visit(it, info, err)
}

func (l *listing) startAtListed(path string) {
	it := &item{path: resolve(path), relative: mirrored(path)}
	info, err := os.Lstat(path)
	l.sweepBeside(it.path)
	isOutput := l.config.OutDir != "" && isWithin(it.path, l.config.OutDir) && err == nil && !info.IsDir()
	switch {
	case isOutput && !l.isOurs(it.path):
		it.verdict = skipped("it lies in the output directory")
		l.add(it)
	case !isBelowMatch(l.config.Exclude, it.relative):
		l.visit(it, info, err)
	}
}

// sweepBeside finds what bears on a named file in its directory, which is not walked.
func (l *listing) sweepBeside(path string) {
	dir := filepath.Dir(path)
	if !l.config.InPlace || l.swept[dir] {
		return
	}
	l.swept[dir] = true
	entries, _ := os.ReadDir(dir) // a directory that cannot be read shows nothing
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case entry.Type().IsRegular() && isLeftover(entry.Name()):
			l.leftovers = append(l.leftovers, path)
		case entry.Type() == fs.ModeSymlink:
			l.noteSymlink(&item{path: path, relative: entry.Name()})
		}
	}
}

// visit takes what os.Lstat said of an item.
func (l *listing) visit(it *item, info fs.FileInfo, err error) {
	switch {
	case l.isOurs(it.path):
		if err == nil && info.Mode().IsRegular() {
			l.noteOurs(it.path)
		}
		return
	case l.ctx.Err() != nil, it.relative != "." && matchesAny(l.config.Exclude, it.relative):
		return
	case err != nil:
		it.missing = errors.Is(err, fs.ErrNotExist)
		it.verdict = failed(atomicfile.Blame("read", it.path, err))
		l.add(it)
		return
	case info.IsDir():
		l.enter(it, info)
		return
	case info.Mode()&fs.ModeSymlink != 0:
		it.verdict = skipped("a symbolic link, not followed")
		l.noteSymlink(it)
	case info.Mode()&fs.ModeIrregular != 0:
		it.verdict = skippedUnread("a junction, or a file that a cloud or other service stands in for, not followed")
	case !info.Mode().IsRegular():
		it.verdict = skipped("a special file, not opened")
		it.verdict.unread = l.config.expectsPackets(it)
	case isTemporary(it.path):
		it.verdict = skippedUnread("an unfinished output of convert or repair")
	}
	it.stamp = filestat.StampOf(it.path, info)
	l.add(it)
}

func (l *listing) add(it *item) {
	isFailure := it.verdict != nil && it.verdict.outcome == journal.Failed
	isIncluded := len(l.config.Include) == 0 || isFailure || matchesAny(l.config.Include, it.relative)
	if !l.seen[it.path] && (isIncluded || l.mayHoldIncluded(it)) {
		l.seen[it.path] = true
		l.items = append(l.items, it)
	}
}

// mayHoldIncluded reports whether an item is an archive whose members are to be held against the globs.
func (l *listing) mayHoldIncluded(it *item) bool {
	return l.config.Archives && it.verdict == nil && l.config.Shard.owns(shareOf(it.relative)) && isArchive(it.path)
}

func (l *listing) enter(dir *item, info fs.FileInfo) {
	if l.seen[dir.path] || dir.path == l.config.OutDir || filestat.AreOneFile(dir.path, l.config.OutDir) {
		return
	}
	entries, err := os.ReadDir(dir.path)
	if err != nil {
		dir.verdict = failed(err)
		l.add(dir)
	}
	l.seen[dir.path] = true
	if dir.relative != "." {
		l.directories = append(l.directories, directory{dir.relative, info})
	}
	found := len(l.items)
	for _, entry := range entries {
		l.visitEntry(dir, entry)
	}
	if len(l.items) == found && len(entries) > 0 && dir.relative != "." && singlesOut(l.config.Include, dir.relative) {
		dir.verdict = skippedUnread("a directory, and --include matches files: end the glob in /** to take those in it")
		l.items = append(l.items, dir)
	}
}

func (l *listing) visitEntry(dir *item, entry fs.DirEntry) {
	it := &item{path: filepath.Join(dir.path, entry.Name()), relative: filepath.Join(dir.relative, entry.Name())}
	info, err := entry.Info()
	switch {
	case !canBeOpened(entry.Name()):
		l.visit(it, nil, errors.New("its name is one that Windows cannot open"))
	case !errors.Is(err, fs.ErrNotExist), entry.IsDir():
		l.visit(it, info, err)
	case !l.isOurs(it.path) && !isTemporary(it.path) && !matchesAny(l.config.Exclude, it.relative):
		l.add(it) // its job finds it gone, and asks whether another run has just moved it
	}
}

func (l *listing) noteSymlink(link *item) {
	if target, err := filepath.EvalSymlinks(link.path); err == nil {
		l.symlinks[target] = append(l.symlinks[target], link)
	} else if l.config.expectsPackets(link) {
		link.verdict = skippedUnread("a symbolic link that leads nowhere")
	}
}

// markLinksOut has those links looked at that lead to something which the run does not reach by another way.
func (l *listing) markLinksOut() {
	for target, links := range l.symlinks {
		if l.seen[target] {
			continue
		}
		for _, link := range links {
			link.verdict = skippedUnread("a symbolic link to something outside the inputs, not followed")
		}
	}
}

func isTemporary(path string) bool {
	_, ok := atomicfile.ParseTemporaryName(filepath.Base(path))
	return ok
}

// isOurs reports whether a file is one that batch keeps or leaves, and so no input.
func (l *listing) isOurs(path string) bool {
	dir, name := filepath.Split(path)
	if isLeftover(name) || name == journalPointer {
		return true
	}
	// A journal is copied when it is compacted. The first release named the copy NAME.new.
	if base, ok := atomicfile.ParseTemporaryName(name); ok {
		name = base
	}
	return journal.IsName(strings.TrimSuffix(name, ".new")) || dir+name == l.journal
}

func (l *listing) noteOurs(path string) {
	switch name := filepath.Base(path); {
	case isLeftover(name):
		l.leftovers = append(l.leftovers, path)
	case journal.IsName(name):
		l.journals = append(l.journals, path)
	}
}
