// Package names decides the format and the name of each output, so that no two inputs ever share one.
//
// An input wants its own name, with the extensions of the format and the compression that it is written in. If that
// belongs to another input it gets NAME~2, then NAME~3, and so on. A name belongs to an input if a journal says that the
// file there was made from it, or if it was reserved for it. Inputs whose names can clash form a group, which one
// worker takes in turn. Their names are reserved before any is written, so that neither a failure nor the order of work
// changes them. A file that no journal accounts for is replaced only by force, or by the very same bytes.
package names

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/output/filename"
)

// An availability says whether an input may give its output some name.
type availability int

const (
	free     availability = iota
	ownName               // the input itself is there, or its earlier output
	lastCopy              // its earlier output is there, and holds what the input no longer does
	taken                 // it belongs to another input
	foreign               // a file that no journal accounts for is there
)

// A Namer gives every input outputs of its own. It is safe for concurrent use.
type Namer struct {
	// outDir is empty if outputs take the place of their inputs.
	outDir string
	asked  convert.Target
	owners *owners
	// inputs holds the paths of all shards' inputs, and groups the groups of their outputs.
	inputs, groups map[string]bool
}

// New returns the Namer for a run with some journal, and with an output directory or none.
func New(found *find.Listing, asked convert.Target, outDir, journalPath string) *Namer {
	n := &Namer{outDir: outDir, asked: asked, inputs: found.Seen, groups: map[string]bool{}}
	n.owners = newOwners(outDir, journalPath)
	for _, file := range found.Files {
		if file.Verdict == nil {
			n.groups[n.GroupOf(file)] = true
		}
	}
	return n
}

// GroupOf is the same for all inputs whose outputs' names can clash, on any file system.
func (n *Namer) GroupOf(file *find.File) string { return groupOf(n.Natural(file)) }

func groupOf(path string) string { return filename.Fold(filename.BareStem(path)) }

// A Request asks for the names of one input's outputs.
type Request struct {
	File *find.File
	// ID is that of its journal entries.
	ID string
	// Wanted is from Namer.Wanted. Earlier is the path of an output that an earlier run made of it, if any.
	Wanted  filename.Parts
	Earlier string
	// SHA256 is the input's, once it has been read.
	SHA256 string
	Plan   *Plan
}

// A Plan holds the names that are reserved in one group, and their numbers: 2 stands for NAME~2.
// The zero value has none.
type Plan struct {
	holders map[string]*find.File
	numbers map[*find.File]int
}

func (q *Request) earlierNumber() int { return numberOf(q.Earlier, q.File.Path) }

func (q *Request) firstNumber() int { return max(q.Plan.numbers[q.File], q.earlierNumber(), 1) }

// name returns the wanted path with a number, unless that is 1, and a tag.
func (n *Namer) name(q *Request, number int, tag string) string {
	if number > 1 {
		tag = fmt.Sprintf("~%d%s", number, tag)
	}
	if tag == "" && q.Wanted.String() == n.Natural(q.File) { // the name exists, so it fits
		return q.Wanted.String()
	}
	return q.Wanted.Tagged(tag)
}

// Reserve plans the names of some inputs of one group. They keep the names that they had in earlier runs, then their
// own, and the rest get what is left.
func (n *Namer) Reserve(requests ...*Request) {
	var named, keepers, others []*Request
	for _, q := range requests {
		switch {
		case q.earlierNumber() > 0:
			named = append(named, q)
		case q.Wanted.String() == n.Natural(q.File):
			keepers = append(keepers, q)
		default:
			others = append(others, q)
		}
	}
	for _, q := range slices.Concat(named, keepers, others) {
		n.reserve(q)
	}
}

func (n *Namer) reserve(q *Request) {
	if q.Plan.holders == nil {
		*q.Plan = Plan{holders: map[string]*find.File{}, numbers: map[*find.File]int{}}
	}
	for number := q.firstNumber(); ; number++ {
		path := n.name(q, number, "")
		if state, err := n.check(q, path); err != nil || state != taken { // Choose meets the error again
			q.Plan.numbers[q.File] = number
			q.Plan.holders[path] = q.File
			return
		}
	}
}

// A Destination is the name for an output.
type Destination struct {
	Path     string
	Replaces bool
	// IsLastCopy says that the file to be replaced was made from bytes that the input no longer has, as when a ring of
	// capture files has come round.
	IsLastCopy bool
}

// Choose names an input's outputs. The caller holds the lock on its natural name.
func (n *Namer) Choose(q *Request, outputs []convert.Output) ([]Destination, error) {
	for number := q.firstNumber(); ; number++ {
		destinations, err := n.tryNumber(q, number, outputs)
		if destinations != nil || err != nil {
			return destinations, err
		}
	}
}

// tryNumber returns nil if a name with this number is another input's.
func (n *Namer) tryNumber(q *Request, number int, outputs []convert.Output) ([]Destination, error) {
	isSplit := len(outputs) > 1
	if isSplit { // the number must not depend on whether the other input is done yet
		state, err := n.check(q, n.name(q, number, ""))
		if err != nil || state == taken {
			return nil, err
		}
	}
	var destinations []Destination
	for _, output := range outputs {
		tag := ""
		if isSplit {
			tag = filename.LinkTag(*output.LinkType)
		}
		path := n.name(q, number, tag)
		state, err := n.check(q, path)
		if err != nil || state == taken {
			return nil, err
		}
		// An output whose journal line was lost is the same as the new one.
		if state == foreign && !n.asked.Force && !atomicfile.Holds(path, output.SHA256) {
			return nil, atomicfile.Blame("write", path, fs.ErrExist)
		}
		destinations = append(destinations, Destination{Path: path, Replaces: state != free, IsLastCopy: state == lastCopy})
	}
	return destinations, nil
}

func (n *Namer) check(q *Request, path string) (availability, error) {
	if holder := q.Plan.holders[path]; holder != nil && holder != q.File {
		return taken, nil
	}
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if n.isInOtherGroup(q, path) {
			return taken, nil
		}
		return free, nil
	case err != nil:
		return taken, atomicfile.Blame("write", path, err)
	case n.outDir == "" && path == q.File.Path:
		return ownName, nil
	case n.outDir == "", info.IsDir() && q.File.Member != nil: // an archive can have a file and a directory of one name
		return taken, nil
	case info.IsDir():
		return taken, atomicfile.Blame("write", path, errors.New("it is a directory"))
	case n.inputs[path] || filestat.AreOneFile(path, q.File.Path):
		return taken, fmt.Errorf("its output would replace %s, which is part of the archive", path)
	}
	return n.checkOwner(q, path, filestat.StampOf(path, info).WithBorn(path))
}

// isInOtherGroup reports whether a name with a number or a tag is one that another input may want as it is.
func (n *Namer) isInOtherGroup(q *Request, path string) bool {
	if strings.HasPrefix(path, q.Wanted.Stem+".") || path == q.Wanted.Stem {
		return false
	}
	group := groupOf(path)
	return n.groups[group] && group != groupOf(q.Wanted.Stem)
}

func (n *Namer) checkOwner(q *Request, path string, stamp filestat.Stamp) (availability, error) {
	written, isProved, err := n.owners.find(path, stamp)
	switch {
	case err != nil:
		return taken, err
	case written == nil:
		return foreign, nil
	case !written.isMadeFrom(q):
		return taken, nil
	case !isProved:
		return foreign, nil
	case written.outlivesInput(q):
		return lastCopy, nil
	}
	return ownName, nil
}

// numberOf returns the number in the name of an input's earlier output: 1 if it has none, and 0 if it is not named
// for the input.
func numberOf(output, input string) int {
	parts := filename.Split(filepath.Base(input))
	rest, ok := strings.CutPrefix(filepath.Base(output), parts.Stem)
	if !ok {
		rest, ok = strings.CutPrefix(filepath.Base(output), parts.WithForeignFormat().Stem)
	}
	if !ok || output == "" {
		return 0
	}
	rest, ok = strings.CutPrefix(rest, "~")
	if !ok {
		return 1
	}
	digits := strings.TrimSuffix(rest, strings.TrimLeft(rest, "0123456789"))
	number, _ := strconv.Atoi(digits)
	return number
}
