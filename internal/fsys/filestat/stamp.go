package filestat

import (
	"io/fs"
	"os"
	"time"
)

// A Stamp tells cheaply whether a file has changed, and whether it is the one that had its name before. Times are
// nanoseconds since 1970. Zero means not known, and what is not known proves nothing: the caller then compares content.
// Journals store stamps.
type Stamp struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified,string"`
	// Changed is the time of the last change of any kind. Programs that set the modification time do not set it back.
	Changed int64 `json:"changed,string"`
	// Inode, which on Windows is the file's index, and Born tell a file that was edited from another that took its name.
	Inode uint64 `json:"inode,string,omitempty"`
	Born  int64  `json:"born,string,omitempty"`
}

// StampOf returns the stamp of the file at a path, which info describes. Born is left out, as it costs a system call.
func StampOf(path string, info fs.FileInfo) Stamp {
	stamp := Stamp{Size: info.Size(), Modified: info.ModTime().UnixNano()}
	stamp.addIdentity(path, info)
	return stamp
}

// StampAt returns a file's whole stamp. It follows no symbolic link.
func StampAt(path string) (Stamp, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return Stamp{}, err
	}
	return StampOf(path, info).WithBorn(path), nil
}

// WithBorn completes the stamp of the file at a path.
func (s Stamp) WithBorn(path string) Stamp {
	s.Born = born(path)
	return s
}

// SameContent reports whether the size and the modification time agree. Another file can have both.
func (s Stamp) SameContent(other Stamp) bool {
	return s.Size == other.Size && s.Modified == other.Modified
}

// SameState reports whether the stamps show no change at all, not even a new link, name or mode.
func (s Stamp) SameState(other Stamp) bool {
	return s.SameContent(other) && !contradict(s.Changed, other.Changed)
}

// ProvesUntouched reports whether the stamps alone prove that a file holds the bytes that it held.
func (s Stamp) ProvesUntouched(other Stamp) bool {
	return s.HasChangeTime() && s.Changed == other.Changed && s.SameContent(other) && !contradict(s.Inode, other.Inode)
}

// HasChangeTime reports whether Changed can be believed. FAT, exFAT and sshfs keep no such time, and repeat the
// modification time, which they count in steps of 10 ms or more.
func (s Stamp) HasChangeTime() bool {
	isRepeated := s.Changed == s.Modified && s.Changed%int64(10*time.Millisecond) == 0
	return s.Changed != 0 && !isRepeated
}

// SameFile reports whether both stamps are proved to be of one file, whatever it holds now.
// The inode alone is no proof: inodes are used again, repeat on other disks, and on some change with each mount.
func (s Stamp) SameFile(other Stamp) bool {
	return s.Born != 0 && s.Born == other.Born && s.SameInode(other)
}

// SameInode reports whether both stamps have one inode, and nothing says that it was used again. It is only a hint.
func (s Stamp) SameInode(other Stamp) bool {
	return s.Inode != 0 && s.Inode == other.Inode && !contradict(s.Born, other.Born)
}

// contradict reports whether two numbers are both known, and differ.
func contradict[N int64 | uint64](a, b N) bool { return a != 0 && b != 0 && a != b }

// AreOneFile reports whether two names are proved to be of one file. Unlike os.SameFile, it does not take all files
// for one where the file system numbers none.
func AreOneFile(path, other string) bool {
	info, err := os.Lstat(path)
	if err != nil {
		return false
	}
	otherInfo, err := os.Lstat(other)
	if err != nil || !os.SameFile(info, otherInfo) {
		return false
	}
	stamp, otherStamp := StampOf(path, info), StampOf(other, otherInfo)
	return stamp.SameInode(otherStamp) && stamp.SameContent(otherStamp)
}
