package batch

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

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

// A share is the number that deals a file to a shard.
type share uint64

// shareOf leaves out the usual extensions, so that a file, its backup and most files that could want the same output
// name fall to one shard. The family's lock keeps the others apart. It must never change.
func shareOf(relative string) share {
	if isBackupName(relative) {
		relative = backupPattern.ReplaceAllString(relative, "")
	}
	sum := sha256.Sum256([]byte(filepath.ToSlash(filename.Split(relative).Stem)))
	return share(binary.BigEndian.Uint64(sum[:]))
}

func (s Shard) owns(n share) bool { return s.Of == 0 || uint64(n)%s.Of == s.Index-1 }
