package batch

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/output/filename"
)

// Config says what to do. Set OutDir or InPlace, unless DryRun is set.
type Config struct {
	// The outputs mirror the tree below each of Paths, and the whole path of each of Listed.
	Paths, Listed    []string
	Include, Exclude find.Globs
	Shard            find.Shard
	// Archives takes the captures inside tar and zip files too.
	Archives bool

	OutDir                    string
	InPlace, NoBackup, DryRun bool
	// Journal is the journal's path, if not the usual one.
	Journal string
	Jobs    int
	// Options has no callbacks, since a file may be read several times.
	Options convert.Options

	// OnStart, if set, hears how many bytes there are to read, and is given the counter of those read.
	OnStart func(total int64, done *atomic.Int64)
	// System makes all changes to files. It is the operating system if not set.
	System atomicfile.System
	// RetryPauses come before each further try at the files that another run has. They have a default.
	RetryPauses []time.Duration
}

// ErrUsage is wrapped by errors in a Config.
var ErrUsage = errors.New("wrong usage")

type usageError string

func (e usageError) Error() string { return string(e) }
func (usageError) Unwrap() error   { return ErrUsage }

// flags sums up the options that shape the outputs. A file done with others is done again.
func (c *Config) flags() journal.Flags {
	read := c.Options.Read
	write := c.Options.Write
	options := fmt.Sprintf("format=%s compress=%s byte-order=%s resolution=%s", cmp.Or(write.Format, "keep"),
		cmp.Or(write.Compression, "keep"), cmp.Or(write.ByteOrder, "keep"), cmp.Or(write.Resolution, "keep"))
	if read.Hints.Variant != "" {
		options += " variant=" + read.Hints.Variant
	}
	if read.Hints.LinkType != nil {
		options += fmt.Sprintf(" link-type=%d", *read.Hints.LinkType)
	}
	if read.Hints.Zone != nil {
		options += " zone=" + read.Hints.Zone.String()
	}
	if write.Split {
		options += " split"
	}
	if write.ToEthernet {
		options += " to-ethernet"
	}
	if write.Sort {
		options += " sort"
	}
	if write.SnapLen != 0 {
		options += fmt.Sprintf(" snaplen=%d", write.SnapLen)
	}
	if read.Strict {
		options += " strict"
	}
	return journal.NewFlags(options, c.OutDir)
}

func (c *Config) validate() error {
	if c.Archives && c.InPlace {
		return usageError("--archives goes with --out-dir: the members of an archive cannot be replaced in place")
	}
	if err := cmp.Or(c.Include.Validate(), c.Exclude.Validate()); err != nil {
		return usageError(err.Error())
	}
	out, _ := os.Stat(c.OutDir) // it need not exist yet
	for _, path := range c.Paths {
		info, err := os.Lstat(path)
		switch {
		case err != nil && !c.mayHaveReplaced(path):
			return atomicfile.Blame("read", path, err)
		case err == nil && out != nil && os.SameFile(info, out):
			return usageError("the output directory is the input itself: use --in-place for that")
		}
	}
	return nil
}

// mayHaveReplaced reports whether a named input may be missing because an earlier run gave it another name.
func (c *Config) mayHaveReplaced(path string) bool {
	return c.InPlace && !c.DryRun && paths.Exists(filepath.Dir(path)) && paths.Exists(c.journalPath())
}

func (c *Config) writesOutDir() bool { return !c.DryRun && !c.InPlace }

// journalPath is empty in a dry run.
func (c *Config) journalPath() string {
	if c.DryRun {
		return ""
	}
	if c.Journal != "" {
		return paths.Resolve(c.Journal)
	}
	name := journal.Stem
	if c.Shard.Of > 1 {
		name += fmt.Sprintf(".%d-of-%d", c.Shard.Index, c.Shard.Of)
	}
	return paths.Resolve(c.journalDir() + paths.Separator + name + journal.Extension)
}

func (c *Config) journalDir() string {
	switch {
	case !c.InPlace:
		return c.OutDir
	case len(c.Paths) == 0:
		return "."
	case paths.IsDirectory(c.Paths[0]):
		return c.Paths[0]
	}
	return filepath.Dir(c.Paths[0])
}

// readOptions has a capture searched for only in files whose name promises one.
func (c *Config) readOptions(file *find.File) convert.Options {
	options := c.Options
	options.Read.Salvage = true
	options.Read.NoSearch = !filename.LikeCapture(file.Path) || isDesktopMetadata(file.Path)
	if file.Member != nil && file.Member.Unnamed { // its name is lost
		options.Read.NoSearch = false
	}
	options.Digest = !c.DryRun
	options.Statistics = !c.DryRun
	return options
}

func (c *Config) findRequest() find.Request {
	return find.Request{
		Paths:    c.Paths,
		Listed:   c.Listed,
		Include:  c.Include,
		Exclude:  c.Exclude,
		Shard:    c.Shard,
		Archives: c.Archives,
		InPlace:  c.InPlace,
		OutDir:   c.OutDir,
		Journal:  c.journalPath(),
	}
}
