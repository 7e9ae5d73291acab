// Package access carries who may use a file over to a file that is made from it: the owner, the group, the mode,
// the ACL and the extended attributes.
package access

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"syscall"

	"example.com/pcapmend/internal/fsys/filestat"
)

const (
	ownerBits fs.FileMode = 0o700
	readBits  fs.FileMode = 0o444
	writeBits fs.FileMode = 0o222
	modeBits              = fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky
)

// A File is an open file or directory. *os.File is one.
type File interface {
	Stat() (fs.FileInfo, error)
	Chmod(fs.FileMode) error
	Chown(owner, group int) error
	Fd() uintptr
}

// Rights say who may use a file.
type Rights struct {
	Mode fs.FileMode
	// Owner and Group are -1 where the system has none.
	Owner, Group int
	// attributes holds the extended attributes by name. ACLs are among them.
	attributes map[string][]byte
	// incomplete says that some attribute could not be read. It may have been an ACL.
	incomplete bool
}

// A Shortfall says what a file could not be given.
type Shortfall struct {
	Owner, Group bool
	// Attributes is set if an extended attribute or an ACL is missing.
	Attributes bool
	// Narrowed says that some users have lost access, so that none would gain it.
	Narrowed bool
	// Exposed says that more users may read it, since its file system ignores modes.
	Exposed bool
}

// OfInfo returns as much of a file's rights as its description holds.
func OfInfo(info fs.FileInfo) Rights {
	owner, group := filestat.Owner(info)
	return Rights{Mode: info.Mode() & modeBits, Owner: owner, Group: group}
}

// Of returns the rights of an open file, which info describes.
func Of(file File, info fs.FileInfo) Rights {
	rights := OfInfo(info)
	attributes, err := readAttributes(file.Fd())
	rights.attributes = attributes
	rights.incomplete = err != nil
	return rights
}

// ForDirectory turns a file's rights into those of a directory for its parts: whoever may read the file may enter it.
func (r Rights) ForDirectory() Rights {
	r.Mode = enterableIfReadable(r.Mode)
	if acl := r.attributes[posixACL]; acl != nil {
		r.attributes = maps.Clone(r.attributes)
		r.attributes[posixACL] = directoryACL(acl)
	}
	return r
}

func enterableIfReadable(mode fs.FileMode) fs.FileMode {
	const readToEnter = 2 // bits
	return mode&(readBits|writeBits) | mode&readBits>>readToEnter
}

// Ceiling returns the widest permissions that leave a file with some other rights no more open than this one.
func (r Rights) Ceiling(other Rights) fs.FileMode {
	if r.Group == other.Group && !r.incomplete && bytes.Equal(r.acl(), other.acl()) {
		return r.Mode.Perm()
	}
	return r.narrowMode()
}

// narrowMode gives the group and the others only what every user may do. It is safe under any group and any ACL.
func (r Rights) narrowMode() fs.FileMode {
	everyone := r.Mode >> 3 & r.Mode & 0o7
	switch {
	case r.incomplete, r.attributes[nfs4ACL] != nil:
		everyone = 0
	case r.attributes[posixACL] != nil:
		everyone &= commonPermissions(r.attributes[posixACL])
	}
	return r.Mode&ownerBits | everyone<<3 | everyone
}

// Apply gives the rights to a new file that only its owner can open so far.
// What the system refuses is in the Shortfall, and leaves the file no more open than the rights say.
func (r Rights) Apply(file File) (Shortfall, error) {
	short, err := r.applyOwner(file)
	if err != nil {
		return short, err
	}
	hasACL, err := r.applyAttributes(file, &short)
	if err != nil {
		return short, err
	}
	mode := r.Mode
	if short.Group || !hasACL {
		mode = mode&^fs.ModePerm | r.narrowMode()
		short.Narrowed = mode != r.Mode
	}
	if short.Owner {
		mode &^= fs.ModeSetuid
	}
	if short.Group {
		mode &^= fs.ModeSetgid
	}
	short.Exposed, err = setMode(file, mode)
	if err == nil && hasACL && r.attributes[nfs4ACL] != nil {
		// Setting the mode has rewritten this kind of ACL.
		err = setAttribute(file.Fd(), nfs4ACL, r.attributes[nfs4ACL])
	}
	return short, err
}

func (r Rights) applyOwner(file File) (Shortfall, error) {
	info, err := file.Stat()
	if err != nil {
		return Shortfall{}, err
	}
	owner, group := filestat.Owner(info)
	short := Shortfall{Owner: owner != r.Owner, Group: group != r.Group}
	if short.Owner {
		err = file.Chown(r.Owner, r.Group)
		if !isRefusal(err) {
			return Shortfall{}, err
		}
	}
	if short.Group {
		err = file.Chown(-1, r.Group)
		if !isRefusal(err) {
			return Shortfall{Owner: short.Owner}, err
		}
	}
	return short, nil
}

// applyAttributes reports whether the file ends with the ACL that it should have, which may be none.
// The ACLs go first, so that they are kept where there is no space for every attribute.
func (r Rights) applyAttributes(file File, short *Shortfall) (hasACL bool, err error) {
	hasACL = removeInheritedACLs(file.Fd()) == nil && !r.incomplete
	short.Attributes = r.incomplete
	acls, others := r.attributeNames()
	if short.Group { // an ACL would give the old group's rights to the new one
		short.Attributes = short.Attributes || len(acls) > 0
		acls = nil
		hasACL = false
	}
	refusedACLs, err := r.setAttributes(file, acls)
	if err != nil {
		return false, err
	}
	if len(others) > 0 {
		if err := letOwnerWrite(file); err != nil {
			return false, err
		}
	}
	refusedOthers, err := r.setAttributes(file, others)
	short.Attributes = short.Attributes || len(refusedACLs)+len(refusedOthers) > 0
	return hasACL && !slices.Contains(refusedACLs, posixACL) && !slices.Contains(refusedACLs, nfs4ACL), err
}

// attributeNames sorts the names, so that the same attributes fit in every run.
func (r Rights) attributeNames() (acls, others []string) {
	for _, name := range slices.Sorted(maps.Keys(r.attributes)) {
		if name == posixACL || name == defaultACL || name == nfs4ACL {
			acls = append(acls, name)
		} else {
			others = append(others, name)
		}
	}
	return acls, others
}

// setAttributes returns the names of those that the system refuses or has no space for.
func (r Rights) setAttributes(file File, names []string) (refused []string, err error) {
	for _, name := range names {
		err := setAttribute(file.Fd(), name, r.attributes[name])
		switch {
		// A file system that limits the size of a file's attributes, as ext4 does, says that it is full.
		case isRefusal(err), errors.Is(err, syscall.ENOSPC):
			refused = append(refused, name)
		case err != nil:
			return nil, err
		}
	}
	return refused, nil
}

// letOwnerWrite gives back the right to write, which an ACL may have taken and which setting an attribute needs.
func letOwnerWrite(file File) error {
	const ownerWrites = ownerBits & writeBits
	info, err := file.Stat()
	if err != nil || info.Mode()&ownerWrites != 0 {
		return err
	}
	if err := file.Chmod(info.Mode() | ownerWrites); !isRefusal(err) {
		return err
	}
	return nil
}

// setMode reports whether the file stays readable to more users than the mode allows.
func setMode(file File, mode fs.FileMode) (exposed bool, err error) {
	err = file.Chmod(mode)
	if err != nil && !isRefusal(err) {
		return false, err
	}
	info, err := file.Stat()
	if err != nil {
		return false, err
	}
	return info.Mode()&^mode&readBits&^ownerBits != 0, nil
}

// isRefusal tells what this user or this file system cannot do from a failure that may pass.
func isRefusal(err error) bool {
	refusals := []error{fs.ErrPermission, errors.ErrUnsupported, syscall.EINVAL, syscall.E2BIG, syscall.ERANGE}
	return slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
}
