package access

import (
	"encoding/binary"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
)

// aclWithUser is a POSIX ACL as acl(5) and the kernel's posix_acl_xattr.h lay it out: the owner may read and write,
// user 5003 and the mask have some permissions, and the group and the others may read.
func aclWithUser(permissions uint16) []byte {
	const owner, user, group, mask, others, noID = 0x01, 0x02, 0x04, 0x10, 0x20, 0xffffffff
	acl := binary.LittleEndian.AppendUint32(nil, 2)
	for _, entry := range [][3]uint32{
		{owner, 6, noID}, {user, uint32(permissions), 5003}, {group, 4, noID}, {mask, 6, noID}, {others, 4, noID},
	} {
		acl = binary.LittleEndian.AppendUint32(acl, entry[0]|entry[1]<<16)
		acl = binary.LittleEndian.AppendUint32(acl, entry[2])
	}
	return acl
}

func create(t *testing.T, dir string) *os.File {
	file, err := os.CreateTemp(dir, "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return file
}

func rightsOf(t *testing.T, file File) Rights {
	info, err := file.Stat()
	if err != nil {
		t.Fatal(err)
	}
	return Of(file, info)
}

func needAttribute(t *testing.T, path, name string, value []byte) {
	if err := syscall.Setxattr(path, name, value, 0); err != nil {
		t.Skipf("this file system has no %s: %v", name, err)
	}
}

func TestRightsTravel(t *testing.T) {
	dir := t.TempDir()
	source := create(t, dir)
	needAttribute(t, source.Name(), posixACL, aclWithUser(6))
	needAttribute(t, source.Name(), "user.case", []byte("4711"))
	_ = source.Chown(5001, 5000) // it works for root
	want := rightsOf(t, source)

	copied := create(t, dir)
	short, err := want.Apply(copied)
	got := rightsOf(t, copied)
	if err != nil || short != (Shortfall{}) || got.Mode != 0o664 || got.Owner != want.Owner || got.Group != want.Group ||
		string(got.attributes["user.case"]) != "4711" || !maps.EqualFunc(got.attributes, want.attributes, slices.Equal) {
		t.Errorf("%+v, want %+v; %+v, %v", got, want, short, err)
	}
}

// dropRootsPowers makes the test's thread an ordinary user for the file system, until the test ends.
func dropRootsPowers(t *testing.T, files ...*os.File) {
	const nobody = 65534
	if os.Geteuid() != 0 {
		return
	}
	for _, file := range files {
		if err := file.Chown(nobody, -1); err != nil {
			t.Fatal(err)
		}
	}
	runtime.LockOSThread() // never unlocked, so that the thread ends with the test
	if err := syscall.Setfsuid(nobody); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Setfsuid(0) })
}

func TestAReadOnlyFileKeepsItsAttributes(t *testing.T) {
	dir := t.TempDir()
	source, copied := create(t, dir), create(t, dir)
	needAttribute(t, source.Name(), "user.case", []byte("4711"))
	needAttribute(t, source.Name(), posixACL, aclWithUser(4))
	if err := source.Chmod(0o444); err != nil {
		t.Fatal(err)
	}
	dropRootsPowers(t, source, copied)
	want := rightsOf(t, source)
	short, err := want.Apply(copied)
	got := rightsOf(t, copied)
	if err != nil || short != (Shortfall{}) || got.Mode != 0o444 || string(got.attributes["user.case"]) != "4711" ||
		!slices.Equal(got.acl(), want.acl()) {
		t.Errorf("%+v, want %+v; %+v, %v", got, want, short, err)
	}
}

func TestAnAttributeThatDoesNotFitIsOnlyReported(t *testing.T) {
	const overOneBlock = 60_000 // and within Linux's limit of 64 KiB, so that it is the file system that refuses
	dir := t.TempDir()
	source := create(t, dir)
	needAttribute(t, source.Name(), posixACL, aclWithUser(6))
	needAttribute(t, source.Name(), "user.case", []byte("4711"))
	large := make([]byte, overOneBlock)
	if syscall.Setxattr(create(t, dir).Name(), "user.big", large, 0) == nil {
		large = make([]byte, 2*overOneBlock)
	}
	want := rightsOf(t, source)
	want.attributes["user.big"] = large
	copied := create(t, dir)
	short, err := want.Apply(copied)
	got := rightsOf(t, copied)
	if err != nil || short != (Shortfall{Attributes: true}) || string(got.attributes["user.case"]) != "4711" ||
		!slices.Equal(got.acl(), want.acl()) {
		t.Errorf("%v, %+v, %v", got.Mode, short, err)
	}
}

func TestAnInheritedACLIsRemoved(t *testing.T) {
	dir := filepath.Clean(t.TempDir())
	want := rightsOf(t, create(t, dir))
	want.Mode = 0o640
	needAttribute(t, dir, defaultACL, aclWithUser(6))
	heir := create(t, dir)
	if ceiling := want.Ceiling(rightsOf(t, heir)); ceiling != 0o600 {
		t.Errorf("with that ACL it may have mode %v", ceiling)
	}
	_, err := want.Apply(heir)
	if got := rightsOf(t, heir); err != nil || got.acl() != nil || got.Mode != 0o640 {
		t.Errorf("%+v, %v", got, err)
	}
}

// A refusingFile is one whose user is in no other group, and whose file system may ignore modes.
type refusingFile struct {
	*os.File
	ignoresModes bool
}

func (refusingFile) Chown(int, int) error { return syscall.EPERM }

func (f refusingFile) Chmod(mode fs.FileMode) error {
	if f.ignoresModes {
		mode = 0o777
	}
	return f.File.Chmod(mode)
}

func TestNoOneGainsWhereTheGroupIsLost(t *testing.T) {
	for _, c := range []struct {
		mode, want fs.FileMode
		acl        []byte
	}{
		{mode: 0o644, want: 0o644},
		{mode: 0o664, want: 0o644},
		{mode: 0o640 | fs.ModeSetgid | fs.ModeSetuid, want: 0o600},
		{mode: 0o604, want: 0o600}, // the old group was shut out
		{mode: 0o664, want: 0o644, acl: aclWithUser(6)},
		{mode: 0o664, want: 0o600, acl: aclWithUser(0)},
	} {
		rights := Rights{Mode: c.mode, Owner: 5001, Group: 5000}
		if c.acl != nil {
			rights.attributes = map[string][]byte{posixACL: c.acl}
		}
		file := refusingFile{File: create(t, t.TempDir())}
		short, err := rights.Apply(file)
		want := Shortfall{Owner: true, Group: true, Attributes: c.acl != nil, Narrowed: c.mode != c.want}
		if got := rightsOf(t, file); err != nil || got.Mode != c.want || got.acl() != nil || short != want {
			t.Errorf("%v became %v; %+v, %v", c.mode, got.Mode, short, err)
		}
	}
}

func TestAnIgnoredModeIsReported(t *testing.T) {
	for mode, want := range map[fs.FileMode]bool{0o644: false, 0o640: true} {
		file := refusingFile{File: create(t, t.TempDir()), ignoresModes: true}
		rights := rightsOf(t, file)
		rights.Mode = mode
		if short, err := rights.Apply(file); err != nil || short.Exposed != want {
			t.Errorf("%v: %+v, %v", mode, short, err)
		}
	}
}

// The entries are nfsace4 of RFC 7530: type, flags, mask, and a name padded to four bytes.
func TestAnNFSv4ACLTravelsOnlyIfItNamesSomeone(t *testing.T) {
	entry := func(name string) []byte {
		b := append(binary.BigEndian.AppendUint32(make([]byte, 12), uint32(len(name))), name...)
		return append(b, make([]byte, -len(name)&3)...)
	}
	plain := slices.Concat([]byte{0, 0, 0, 3}, entry("OWNER@"), entry("GROUP@"), entry("EVERYONE@"))
	if travels(nfs4ACL, plain) || !travels(nfs4ACL, slices.Concat(plain, entry("ann@example.com"))) {
		t.Error("they are not told apart")
	}
}

func TestWhoMayReadAFileMayEnterItsDirectory(t *testing.T) {
	for user, want := range map[uint16][]byte{4: {7, 5, 5, 7, 5}, 1: {7, 0, 5, 7, 5}} {
		file := Rights{Mode: 0o664 | fs.ModeSetuid, attributes: map[string][]byte{posixACL: aclWithUser(user)}}
		dir := file.ForDirectory()
		var got []byte
		for entry := range slices.Chunk(dir.acl()[4:], 8) {
			got = append(got, entry[2])
		}
		if dir.Mode != 0o775 || !slices.Equal(got, want) {
			t.Errorf("a user with %o: mode %v, entries %o", user, dir.Mode, got)
		}
		if !slices.Equal(file.acl(), aclWithUser(user)) {
			t.Error("the file's own ACL has changed")
		}
	}
}
