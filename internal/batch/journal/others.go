package journal

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
)

// PointerName is that of a file in an output directory that lists the journals of runs that kept theirs elsewhere.
const PointerName = ".pcapmend.journals"

// PointTo lets later runs find a journal that they would not look for, and so learn whose the outputs are.
func PointTo(system atomicfile.System, outDir, path string) error {
	isInPlainSight := filepath.Dir(path) == outDir && IsName(filepath.Base(path))
	if isInPlainSight || slices.Contains(PointedTo(outDir), path) {
		return nil
	}
	// The relative path holds if both move together, and the absolute one if only the outputs do.
	lines := "\n" + strconv.Quote(path) + "\n"
	if relative, err := filepath.Rel(outDir, path); err == nil {
		lines += strconv.Quote(relative) + "\n"
	}
	const flags = os.O_WRONLY | os.O_CREATE | os.O_APPEND | filestat.OpenPlainOnly
	pointer, err := system.OpenFile(filepath.Join(outDir, PointerName), flags, 0o666)
	if errors.Is(err, fs.ErrPermission) { // it is another user's, and this run's outputs are safe from that user
		return nil
	}
	if err != nil {
		return err
	}
	_, err = pointer.Write([]byte(lines))
	return errors.Join(err, pointer.Sync(), pointer.Close())
}

// PointedTo returns the journals that the pointer file in a directory lists.
func PointedTo(dir string) []string {
	data, _ := atomicfile.ReadSmall(filepath.Join(dir, PointerName)) // most directories have none
	var journals []string
	for line := range strings.Lines(string(data)) {
		path, err := strconv.Unquote(strings.TrimSpace(line))
		if err != nil {
			continue
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		journals = append(journals, path)
	}
	return journals
}

// Above lists the journals in the directories that hold some absolute paths.
func Above(files []string) []string {
	var journals []string
	searched := map[string]bool{}
	for _, path := range files {
		for dir := range paths.Ancestors(path) {
			if !searched[dir] {
				searched[dir] = true
				journals = append(journals, In(dir)...)
			}
		}
	}
	return journals
}

// ReadOthers visits the entries of other runs' journals. One that cannot be read shows nothing.
func ReadOthers(journals []string, visit func(*Entry)) {
	for _, path := range journals {
		follower := Follower{Path: path}
		_ = follower.ReadNew(visit)
	}
}
