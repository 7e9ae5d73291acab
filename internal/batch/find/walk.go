// Package find lists the files that a batch is to work on. It walks the paths that the user named or listed, holds
// them against the globs, and gives their outcome to those that need not be read: links, special files and backups.
// Every shard lists all files, since the names of its outputs depend on the others'.
package find

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
)

// A Request says what to list.
type Request struct {
	// The relative paths are those below each of Paths, and the whole path of each of Listed.
	Paths, Listed    []string
	Include, Exclude Globs
	Shard            Shard
	// Archives has tar and zip files listed even if no glob includes them, since one may include their members.
	Archives bool
	InPlace  bool
	// OutDir and Journal are resolved paths that are left out. Either may be empty.
	OutDir, Journal string
}

// A Directory is one that was entered.
type Directory struct {
	// File has a Verdict if the directory is to be looked at. A top one has the relative path ".".
	File     *File
	Modified time.Time
}

// A Listing is all that a walk found, for every shard.
type Listing struct {
	Files       []*File
	Directories []Directory
	// Seen holds the paths of the files and the directories.
	Seen map[string]bool
	// Leftovers are the locks and temporary files of runs that are under way, or were killed.
	Leftovers []string

	ctx     context.Context
	request Request
	// journals holds those that were met on the way.
	journals []string
	// symlinks holds the symbolic links, by the file that they lead to.
	symlinks map[string][]*File
	// swept holds the directories of named files that have been looked through.
	swept map[string]bool
	// passedOver counts the files that no glob includes.
	passedOver int
}

// List walks the paths. What it cannot read is a File that has failed.
func List(ctx context.Context, request Request) *Listing {
	l := &Listing{
		Seen:     map[string]bool{},
		ctx:      ctx,
		request:  request,
		symlinks: map[string][]*File{},
		swept:    map[string]bool{},
	}
	for _, path := range request.Paths {
		l.startAtNamed(path)
	}
	for _, path := range request.Listed {
		l.startAtListed(path)
	}
	l.markLinksOut()
	return l
}

func (l *Listing) startAtNamed(path string) {
	resolved := paths.Resolve(path)
	file := l.newFile(resolved, filepath.Base(resolved))
	file.named = true
	info, err := os.Lstat(path)
	if err == nil && info.IsDir() {
		file.Relative = "."
	} else {
		l.sweepBeside(file.Path)
	}
	l.visit(file, info, err)
}

func (l *Listing) startAtListed(path string) {
	file := l.newFile(paths.Resolve(path), mirrored(path))
	info, err := os.Lstat(path)
	l.sweepBeside(file.Path)
	isOutput := l.request.OutDir != "" && paths.IsWithin(file.Path, l.request.OutDir) && err == nil && !info.IsDir()
	switch {
	case isOutput && !l.isOurs(file.Path):
		file.Verdict = Skipped("it lies in the output directory")
		l.add(file)
	case !l.request.Exclude.MatchAbove(file.Relative):
		l.visit(file, info, err)
	}
}

func (l *Listing) newFile(path, relative string) *File {
	return &File{Path: path, Relative: relative, Selected: l.request.Include.SingleOut(relative)}
}

// sweepBeside finds what bears on a named file in its directory, which is not walked.
func (l *Listing) sweepBeside(path string) {
	dir := filepath.Dir(path)
	if !l.request.InPlace || l.swept[dir] {
		return
	}
	l.swept[dir] = true
	entries, _ := os.ReadDir(dir) // a directory that cannot be read shows nothing
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case entry.Type().IsRegular() && commit.IsLeftover(entry.Name()):
			l.Leftovers = append(l.Leftovers, path)
		case entry.Type() == fs.ModeSymlink:
			l.noteSymlink(l.newFile(path, entry.Name()))
		}
	}
}

// visit takes what os.Lstat said of a file.
func (l *Listing) visit(file *File, info fs.FileInfo, err error) {
	switch {
	case l.isOurs(file.Path):
		if err == nil && info.Mode().IsRegular() {
			l.noteOurs(file.Path)
		}
		return
	case l.ctx.Err() != nil, file.Relative != "." && l.request.Exclude.Match(file.Relative):
		return
	case err != nil:
		file.Missing = errors.Is(err, fs.ErrNotExist)
		file.Verdict = Failed(atomicfile.Blame("read", file.Path, err))
		l.add(file)
		return
	case info.IsDir():
		l.enter(file, info)
		return
	case info.Mode()&fs.ModeSymlink != 0:
		file.Verdict = Skipped("a symbolic link, not followed")
		l.noteSymlink(file)
	case info.Mode()&fs.ModeIrregular != 0:
		file.Verdict = Unread("a junction, or a file that a cloud or other service stands in for, not followed")
	case !info.Mode().IsRegular():
		file.Verdict = Skipped("a special file, not opened")
		file.Verdict.Unread = file.SuggestsPackets()
	case isTemporary(file.Path):
		file.Verdict = Unread("an unfinished output of convert or repair")
	}
	file.Stamp = filestat.StampOf(file.Path, info)
	l.add(file)
}

func (l *Listing) add(file *File) {
	isIncluded := len(l.request.Include) == 0 || file.HasFailed() || l.request.Include.Match(file.Relative)
	switch {
	case l.Seen[file.Path]:
	case isIncluded, l.mayHoldIncluded(file):
		l.Seen[file.Path] = true
		l.Files = append(l.Files, file)
	default:
		l.passedOver++
	}
}

// mayHoldIncluded reports whether a file is an archive whose members are to be held against the globs.
func (l *Listing) mayHoldIncluded(file *File) bool {
	if !l.request.Archives || file.Verdict != nil || !l.request.Shard.Owns(file) {
		return false
	}
	content, info, err := atomicfile.OpenRegular(file.Path)
	if err != nil {
		return filename.HintsAtPackets(file.Path) // its job then fails, and says why
	}
	defer func() { _ = content.Close() }()
	return archive.Identify(io.NewSectionReader(content, 0, info.Size()), file.Path) != ""
}

func (l *Listing) enter(dir *File, info fs.FileInfo) {
	if l.Seen[dir.Path] || dir.Path == l.request.OutDir || filestat.AreOneFile(dir.Path, l.request.OutDir) {
		return
	}
	entries, err := os.ReadDir(dir.Path)
	if err != nil {
		dir.Verdict = Failed(err)
		l.add(dir)
	}
	l.Seen[dir.Path] = true
	l.Directories = append(l.Directories, Directory{dir, info.ModTime()})
	found, passedOver := len(l.Files), l.passedOver
	for _, entry := range entries {
		l.visitEntry(dir, entry)
	}
	isPassedOver := len(l.Files) == found && l.passedOver > passedOver
	if isPassedOver && dir.Relative != "." && l.request.Include.Match(dir.Relative) {
		dir.Verdict = Unread("a directory, and " + GlobsMatchFiles)
		l.Files = append(l.Files, dir)
	}
}

func (l *Listing) visitEntry(dir *File, entry fs.DirEntry) {
	file := l.newFile(filepath.Join(dir.Path, entry.Name()), filepath.Join(dir.Relative, entry.Name()))
	info, err := entry.Info()
	switch {
	case !canBeOpened(entry.Name()):
		l.visit(file, nil, errors.New("its name is one that Windows cannot open"))
	case !errors.Is(err, fs.ErrNotExist), entry.IsDir():
		l.visit(file, info, err)
	case !l.isOurs(file.Path) && !isTemporary(file.Path) && !l.request.Exclude.Match(file.Relative):
		l.add(file) // its job finds it gone, and asks whether another run has just moved it
	}
}

func (l *Listing) noteSymlink(link *File) {
	if target, err := filepath.EvalSymlinks(link.Path); err == nil {
		l.symlinks[target] = append(l.symlinks[target], link)
	} else if link.SuggestsPackets() {
		link.Verdict = Unread("a symbolic link that leads nowhere")
	}
}

// LinksTo returns the relative paths of the symbolic links that lead to a file, in order.
func (l *Listing) LinksTo(path string) []string {
	var links []string
	for _, link := range l.symlinks[path] {
		links = append(links, link.Relative)
	}
	slices.Sort(links)
	return slices.Compact(links)
}

// markLinksOut has those links looked at that lead to something which the run does not reach by another way.
func (l *Listing) markLinksOut() {
	for target, links := range l.symlinks {
		if l.Seen[target] {
			continue
		}
		for _, link := range links {
			link.Verdict = Unread("a symbolic link to something outside the inputs, not followed")
		}
	}
}

func isTemporary(path string) bool {
	_, ok := atomicfile.ParseTemporaryName(filepath.Base(path))
	return ok
}

// isOurs reports whether a file is one that batch keeps or leaves, and so no input.
func (l *Listing) isOurs(path string) bool {
	dir, name := filepath.Split(path)
	if commit.IsLeftover(name) || name == journal.PointerName {
		return true
	}
	// A journal is copied when it is compacted. The first release named the copy NAME.new.
	if base, ok := atomicfile.ParseTemporaryName(name); ok {
		name = base
	}
	return journal.IsName(strings.TrimSuffix(name, ".new")) || dir+name == l.request.Journal
}

func (l *Listing) noteOurs(path string) {
	switch name := filepath.Base(path); {
	case commit.IsLeftover(name):
		l.Leftovers = append(l.Leftovers, path)
	case journal.IsName(name):
		l.journals = append(l.journals, path)
	}
}

// canBeOpened is false for a name that another system has put on a disk, and that Windows would take for a device's
// or for another file's.
func canBeOpened(name string) bool {
	return runtime.GOOS != "windows" || filepath.IsLocal(name) && strings.TrimRight(name, ". ") == name
}

// mirrored returns a listed path without what would lead out of the output directory, as tar does.
func mirrored(path string) string {
	return filepath.Join(".", filepath.Join(paths.Separator, strings.TrimPrefix(path, filepath.VolumeName(path))))
}
