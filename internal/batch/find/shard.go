package find

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/output/filename"
)

// A Shard is one of several shares of the files. Index counts from 1. The zero value is all of them.
type Shard struct{ Index, Of uint64 }

// ParseShard reads K/N.
func ParseShard(s string) (Shard, error) {
	k, n, _ := strings.Cut(s, "/")
	index, indexErr := strconv.ParseUint(k, 10, 32)
	of, ofErr := strconv.ParseUint(n, 10, 32)
	if indexErr != nil || ofErr != nil || index < 1 || index > of {
		return Shard{}, fmt.Errorf("%q is no shard: write K/N with K from 1 to N, such as 3/8", s)
	}
	return Shard{Index: index, Of: of}, nil
}

// Owns reports whether a file falls to the shard.
func (s Shard) Owns(file *File) bool { return s.Of == 0 || s.OwnsShare(shareOf(file.Relative)) }

// OwnsShare is Owns for the number that stands for a file.
func (s Shard) OwnsShare(share uint64) bool { return s.Of == 0 || share%s.Of == s.Index-1 }

// shareOf leaves out the usual extensions, so that a file, its backup and most files that could want the same output
// name fall to one shard. The lock on the name keeps the others apart. It must never change.
func shareOf(relative string) uint64 {
	stem := filename.Split(commit.WithoutBackupEnding(relative)).Stem
	sum := sha256.Sum256([]byte(filepath.ToSlash(stem)))
	return binary.BigEndian.Uint64(sum[:])
}
