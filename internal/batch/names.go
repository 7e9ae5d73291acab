package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/output/filename"
)

// familyOf is the same for all outputs whose names can clash, on any file system.
func familyOf(path string) string { return filename.Fold(filename.BareStem(path)) }

// An availability says whether an input may give its output some name.
type availability int

const (
	free    availability = iota
	ownName              // the input itself is there, or its earlier output
	taken                // it belongs to another input
	foreign              // a file that no journal accounts for is there
)

// A namer gives every input outputs of its own. It is safe for concurrent use.
type namer struct {
	config *Config
	owners *owners
	// inputs holds the paths of all shards' inputs, and families the families of their outputs.
	inputs, families map[string]bool
}

func newNamer(config *Config, found *listing, owners *owners) *namer {
	n := &namer{config: config, owners: owners, inputs: found.seen, families: map[string]bool{}}
	for _, it := range found.items {
		if it.verdict == nil {
			n.families[familyOf(config.naturalName(it))] = true
		}
	}
	return n
}

// A nameRequest asks for the names of one input's outputs.
type nameRequest struct {
	item   *item
	id     string
	wanted filename.Parts
	// reserved holds the names that were planned for the members of its family.
	reserved map[string]*item
}

// name returns the wanted path with a number, unless that is 1, and a tag.
func (q *nameRequest) name(number int, tag string, config *Config) string {
	if number > 1 {
		tag = fmt.Sprintf("~%d%s", number, tag)
	}
	if tag == "" && q.wanted.String() == config.naturalName(q.item) { // the name exists, so it fits
		return q.wanted.String()
	}
	return q.wanted.Tagged(tag)
}

// reserve plans the first name, from some number on, that belongs to no other input.
func (n *namer) reserve(q *nameRequest, number int) {
	for ; ; number++ {
		path := q.name(number, "", n.config)
		state, err := n.check(q, path)
		if err != nil || state != taken { // the job meets the error again
			q.item.number = number
			q.reserved[path] = q.item
			return
		}
	}
}

// A destination is the name for a staged output.
type destination struct {
	path     string
	replaces bool
}

// choose names an input's staged outputs. The caller holds the family's lock.
func (n *namer) choose(q *nameRequest, outputs []convert.Output) ([]destination, error) {
	for number := max(q.item.number, 1); ; number++ {
		destinations, err := n.tryNumber(q, number, outputs)
		if destinations != nil || err != nil {
			return destinations, err
		}
	}
}

// tryNumber returns nil if a name with this number is another input's.
func (n *namer) tryNumber(q *nameRequest, number int, outputs []convert.Output) ([]destination, error) {
	isSplit := len(outputs) > 1
	if isSplit { // the number must not depend on whether the other input is done yet
		state, err := n.check(q, q.name(number, "", n.config))
		if err != nil || state == taken {
			return nil, err
		}
	}
	var destinations []destination
	for _, output := range outputs {
		tag := ""
		if isSplit {
			tag = filename.LinkTag(*output.LinkType)
		}
		path := q.name(number, tag, n.config)
		state, err := n.check(q, path)
		if err != nil || state == taken {
			return nil, err
		}
		if state == foreign && !n.mayReplaceForeign(path, output) {
			return nil, atomicfile.Blame("write", path, fs.ErrExist)
		}
		destinations = append(destinations, destination{path: path, replaces: state != free})
	}
	return destinations, nil
}

// mayReplaceForeign also allows for an output whose journal line was lost: it is the same as the new one.
func (n *namer) mayReplaceForeign(path string, output convert.Output) bool {
	if n.config.Options.Write.Force {
		return true
	}
	sum, err := atomicfile.Hash(path)
	return err == nil && sum == output.SHA256
}

func (n *namer) check(q *nameRequest, path string) (availability, error) {
	if holder := q.reserved[path]; holder != nil && holder != q.item {
		return taken, nil
	}
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if n.isInOtherFamily(q, path) {
			return taken, nil
		}
		return free, nil
	case err != nil:
		return taken, atomicfile.Blame("write", path, err)
	case n.config.InPlace && path == q.item.path:
		return ownName, nil
	case n.config.InPlace, info.IsDir() && q.item.member != nil: // an archive can have a file and a directory of one name
		return taken, nil
	case info.IsDir():
		return taken, atomicfile.Blame("write", path, errors.New("it is a directory"))
	case n.inputs[path] || filestat.AreOneFile(path, q.item.path):
		return taken, fmt.Errorf("its output would replace %s, which is part of the archive", path)
	}
	return n.checkOwner(q, path, filestat.StampOf(path, info).WithBorn(path))
}

// isInOtherFamily reports whether a name with a number or a tag is one that another input may want as it is.
func (n *namer) isInOtherFamily(q *nameRequest, path string) bool {
	if strings.HasPrefix(path, q.wanted.Stem+".") || path == q.wanted.Stem {
		return false
	}
	family := familyOf(path)
	return n.families[family] && family != familyOf(q.wanted.Stem)
}

func (n *namer) checkOwner(q *nameRequest, path string, stamp filestat.Stamp) (availability, error) {
	written, isProved, err := n.owners.find(path, stamp)
	switch {
	case err != nil:
		return taken, err
	case written == nil:
		return foreign, nil
	case !written.isMadeFrom(q.item, q.id):
		return taken, nil
	case isProved:
		return ownName, nil
	}
	return foreign, nil
}

// numberOf returns the number in the name of an input's earlier output: 1 if it has none, and 0 if it is not named
// for the input.
func numberOf(output, input string) int {
	parts := filename.Split(filepath.Base(input))
	rest, ok := strings.CutPrefix(filepath.Base(output), parts.Stem)
	if !ok {
		rest, ok = strings.CutPrefix(filepath.Base(output), parts.WithForeignFormat().Stem)
	}
	if !ok {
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
