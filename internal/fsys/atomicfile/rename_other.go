//go:build !linux && !windows

package atomicfile

import "errors"

func renameExclusive(_, _ string) error { return errors.ErrUnsupported }
