package access

import (
	"encoding/binary"
	"io/fs"
	"slices"
	"strings"
)

// The attributes in which Linux keeps ACLs. A directory hands its default ACL to new files.
const (
	posixACL   = "system.posix_acl_access"
	defaultACL = "system.posix_acl_default"
	nfs4ACL    = "system.nfs4_acl"
)

func (r Rights) acl() []byte {
	if acl, ok := r.attributes[nfs4ACL]; ok {
		return acl
	}
	return r.attributes[posixACL]
}

// A POSIX ACL is a header and entries of one size. Each has its permissions as the low three bits of a mode.
const aclHeaderSize, aclEntrySize, aclPermissionsAt = 4, 8, 2

// directoryACL returns a POSIX ACL in which just those who may read may also enter.
func directoryACL(acl []byte) []byte {
	acl = slices.Clone(acl)
	for at := aclHeaderSize; at+aclEntrySize <= len(acl); at += aclEntrySize {
		permissions := &acl[at+aclPermissionsAt]
		*permissions = byte(enterableIfReadable(fs.FileMode(*permissions)))
	}
	return acl
}

// commonPermissions returns what every entry of a POSIX ACL allows, as the low three bits of a mode.
func commonPermissions(acl []byte) fs.FileMode {
	common := fs.FileMode(0o7)
	for at := aclHeaderSize; at+aclEntrySize <= len(acl); at += aclEntrySize {
		common &= fs.FileMode(acl[at+aclPermissionsAt])
	}
	return common
}

// onlyRestatesMode reports whether an NFSv4 ACL names no one but OWNER@, GROUP@ and EVERYONE@.
// Every file on such a mount has at least that.
func onlyRestatesMode(acl []byte) bool {
	const countSize, nameLengthAt, nameAt = 4, 12, 16
	entries := acl[min(countSize, len(acl)):]
	for len(entries) >= nameAt {
		length := int64(binary.BigEndian.Uint32(entries[nameLengthAt:]))
		padded := (length + 3) &^ 3
		if padded > int64(len(entries)-nameAt) || !strings.HasSuffix(string(entries[nameAt:][:length]), "@") {
			return false
		}
		entries = entries[nameAt+padded:]
	}
	return true
}

// travels reports whether an attribute belongs to the file, and not to its exact bytes or its place on a disk.
func travels(name string, value []byte) bool {
	switch name {
	case "security.ima", "security.evm", "security.capability", "com.apple.decmpfs":
		return false
	case nfs4ACL:
		return !onlyRestatesMode(value)
	}
	return !strings.HasPrefix(name, "lustre.")
}
