package filestat

import (
	"errors"
	"io/fs"
	"sync"
	"unsafe"

	"golang.org/x/sys/windows"
)

// OpenPlainOnly is a flag for opening that Windows lacks.
const OpenPlainOnly = 0

// Owner returns -1 for the user and the group, which are no numbers here.
func Owner(fs.FileInfo) (user, group int) { return -1, -1 }

// Links returns how many names the file at a path has.
func Links(path string, _ fs.FileInfo) uint64 { return max(uint64(inquire(path).links), 1) }

// addIdentity also renews the size and the time. Those in a directory's listing lag behind the file's own.
func (s *Stamp) addIdentity(path string, _ fs.FileInfo) {
	if file := inquire(path); file.links > 0 {
		*s = file.stamp
	}
}

// born does not believe a time that is the modification time. Wine and Samba give that where they know no other.
func born(path string) int64 {
	file := inquire(path)
	if file.created == file.stamp.Modified {
		return 0
	}
	return file.created
}

// details are what Windows tells only through a handle. They are zero if it does not.
type details struct {
	stamp   Stamp
	created int64
	links   uint32
}

// fileBasicInfo is FILE_BASIC_INFO of winbase.h.
type fileBasicInfo struct {
	created, accessed, written, changed int64
	attributes, _                       uint32
}

// inquire asks for no access to the content, so that it is in no program's way.
func inquire(path string) details {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return details{}
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	const flags = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
	handle, err := windows.CreateFile(name, windows.FILE_READ_ATTRIBUTES, share, nil, windows.OPEN_EXISTING, flags, 0)
	if err != nil {
		return details{}
	}
	defer func() { _ = windows.CloseHandle(handle) }()
	var info windows.ByHandleFileInformation
	var times fileBasicInfo
	err = errors.Join(
		windows.GetFileInformationByHandle(handle, &info),
		windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&times)),
			uint32(unsafe.Sizeof(times))),
	)
	if err != nil {
		return details{}
	}
	stamp := Stamp{
		Size:     int64(info.FileSizeHigh)<<32 | int64(info.FileSizeLow),
		Modified: info.LastWriteTime.Nanoseconds(),
		Changed:  sinceUnixEpoch(times.changed),
	}
	if hasLastingIndexes(handle, info.VolumeSerialNumber) {
		stamp.Inode = uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow)
	}
	return details{stamp: stamp, created: sinceUnixEpoch(times.created), links: info.NumberOfLinks}
}

// sinceUnixEpoch converts a FILETIME, in which zero too means not known.
func sinceUnixEpoch(ticks int64) int64 {
	if ticks <= 0 {
		return 0
	}
	return (&windows.Filetime{LowDateTime: uint32(ticks), HighDateTime: uint32(ticks >> 32)}).Nanoseconds()
}

// hasLastingIndexes is true of NTFS alone. FAT's index is the place of a file's name, which the next file of that name
// gets, along with the creation time. ReFS's does not fit in 64 bits. See Microsoft's BY_HANDLE_FILE_INFORMATION.
func hasLastingIndexes(file windows.Handle, volume uint32) bool {
	if answer, ok := lastingByVolume.Load(volume); ok {
		return answer.(bool)
	}
	var name [windows.MAX_PATH + 1]uint16
	err := windows.GetVolumeInformationByHandle(file, nil, 0, nil, nil, nil, &name[0], uint32(len(name)))
	isNTFS := err == nil && windows.UTF16ToString(name[:]) == "NTFS"
	lastingByVolume.Store(volume, isNTFS)
	return isNTFS
}

// lastingByVolume spares a file server that question for each file. Its keys are the volumes' serial numbers.
var lastingByVolume sync.Map
