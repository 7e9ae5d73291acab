package batch

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctim.Nano() }

// isOpenForWriting catches a live capture that is quiet just now, whose next packets
// would go to the replaced file. Linux grants no read lease on a file that has a writer.
func isOpenForWriting(f *os.File) bool {
	const nfs, cifs, smb2 = 0x6969, 0xff534d42, 0xfe534d42
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	if err == nil {
		unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
	}
	var system unix.Statfs_t
	if err != unix.EAGAIN || unix.Fstatfs(int(f.Fd()), &system) != nil {
		return false
	}
	// Network file systems give the same answer when the server has delegated nothing.
	kind := uint32(system.Type)
	return kind != nfs && kind != cifs && kind != smb2
}
