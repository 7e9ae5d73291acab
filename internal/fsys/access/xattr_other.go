//go:build !linux && !darwin && !windows

package access

import "errors"

func readAttributes(uintptr) (map[string][]byte, error) { return nil, nil }

func setAttribute(uintptr, string, []byte) error { return errors.ErrUnsupported }

func removeInheritedACLs(uintptr) error { return nil }
