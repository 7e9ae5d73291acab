package commit

import (
	"os"

	"golang.org/x/sys/unix"
)

// The numbers by which Linux knows the file systems that other machines can write to.
const (
	nfs, cifs, smb2           = 0x6969, 0xff534d42, 0xfe534d42
	plan9, ceph, lustre, gpfs = 0x01021997, 0x00c36400, 0x0bd00bd0, 0x47504653
	afs, beegfs, gfs2, ocfs2  = 0x6b414653, 0x19830326, 0x01161970, 0x7461636f
	fuse                      = 0x65735546
)

// writersOf asks for a read lease, which Linux grants only on a file that has no writer.
func writersOf(file *os.File) writerState {
	_, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		_, _ = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // closing the file would end it too
	}
	var system unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &system) != nil {
		return writersUnknown
	}
	kind := uint32(system.Type)
	// These grant a lease if the server has promised the file to this client, and refuse it for any other reason.
	asksServer := kind == nfs || kind == cifs || kind == smb2
	switch {
	case err == unix.EACCES:
		return writersHidden
	case err == unix.EAGAIN && !asksServer:
		return hasWriter
	case err == nil && !hasUnseenWriters(file, kind):
		return noWriter
	}
	return writersUnknown
}

// hasUnseenWriters reports whether a file system grants leases that speak for this machine alone.
func hasUnseenWriters(file *os.File, kind uint32) bool {
	switch kind {
	case plan9, ceph, lustre, gpfs, afs, beegfs, gfs2, ocfs2:
		return true
	case fuse: // it is local if it has a disk of its own
		var stat unix.Stat_t
		return unix.Fstat(int(file.Fd()), &stat) != nil || unix.Major(uint64(stat.Dev)) == 0
	}
	return false
}
