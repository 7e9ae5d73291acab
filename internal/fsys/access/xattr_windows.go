package access

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/sys/windows"
)

// windowsACL is the one attribute here: a file's discretionary ACL, in the Security Descriptor Definition Language.
const windowsACL = "windows.dacl"

func readAttributes(fd uintptr) (map[string][]byte, error) {
	acl, err := aclOf(windows.Handle(fd))
	if errors.Is(err, errors.ErrUnsupported) || err == nil && !strings.Contains(acl, "(") { // FAT has none
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return map[string][]byte{windowsACL: []byte(acl)}, nil
}

func aclOf(file windows.Handle) (string, error) {
	descriptor, err := windows.GetSecurityInfo(file, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	if err == windows.ERROR_INVALID_FUNCTION || err == nil && descriptor == nil {
		return "", errors.ErrUnsupported
	}
	if err != nil {
		return "", err
	}
	return descriptor.String(), nil
}

// setAttribute leaves a file alone that has inherited the wanted ACL, so that it goes on following its directory.
// Any other gets the ACL in place of what it inherited. Its maker, who owns it and could take any right, keeps those
// that are needed to give it its name.
func setAttribute(fd uintptr, _ string, wanted []byte) error {
	file := windows.Handle(fd)
	inherited, err := aclOf(file)
	if err != nil || inherited == string(wanted) {
		return err
	}
	makersEntry, err := entryForMaker(file)
	if err != nil {
		return err
	}
	entries := inheritedMark.ReplaceAll(wanted[bytes.IndexByte(wanted, '('):], []byte("$1"))
	if setProtectedACL(file, string(entries)+makersEntry) != nil {
		return errors.ErrUnsupported // it is listed, and fails nothing
	}
	return nil
}

// inheritedMark finds ID among the flags of an entry, which are its second field and have two letters each.
var inheritedMark = regexp.MustCompile(`(\([A-Z]+;(?:[A-Z]{2})*?)ID`)

// setProtectedACL gives a file some entries, and none from its directory.
func setProtectedACL(file windows.Handle, entries string) error {
	descriptor, err := windows.SecurityDescriptorFromString("D:P" + entries)
	if err != nil {
		return err
	}
	// The handle lacks the right to do this, so the file is opened again.
	path := make([]uint16, windows.MAX_LONG_PATH)
	if _, err := windows.GetFinalPathNameByHandle(file, &path[0], uint32(len(path)), 0); err != nil {
		return err
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	const flags = windows.FILE_FLAG_BACKUP_SEMANTICS | windows.FILE_FLAG_OPEN_REPARSE_POINT
	again, err := windows.CreateFile(&path[0], windows.WRITE_DAC, share, nil, windows.OPEN_EXISTING, flags, 0)
	if err != nil {
		return err
	}
	defer func() { _ = windows.CloseHandle(again) }()
	return windows.SetKernelObjectSecurity(again, windows.DACL_SECURITY_INFORMATION, descriptor)
}

func entryForMaker(file windows.Handle) (string, error) {
	maker, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return "", err
	}
	var info windows.ByHandleFileInformation
	if err := windows.GetFileInformationByHandle(file, &info); err != nil {
		return "", err
	}
	if info.FileAttributes&windows.FILE_ATTRIBUTE_DIRECTORY != 0 {
		return fmt.Sprintf("(A;OICI;FA;;;%s)", maker.User.Sid), nil // all rights, which what is in it inherits
	}
	const rights = windows.FILE_GENERIC_READ | windows.FILE_GENERIC_WRITE | windows.DELETE
	return fmt.Sprintf("(A;;%#x;;;%s)", rights, maker.User.Sid), nil
}

func removeInheritedACLs(uintptr) error { return nil }
