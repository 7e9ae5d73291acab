package format

import "errors"

// What a Decoder tells the Reader without having failed.
var (
	ErrNextFile = errors.New("another file starts here")
	ErrJunk     = errors.New("no record starts here")
	ErrIdle     = errors.New("a live input has nothing more for now")
)

// Errors that package repair exports.
var (
	ErrNotCapture  = errors.New("not a capture")
	ErrUnsupported = errors.New("a format that pcapmend does not read")
	ErrLinkType    = errors.New("the link type cannot be told")
	ErrLimit       = errors.New("beyond the limit")
	ErrBadOption   = errors.New("a bad option")
)

// BadOption returns an error that reads as err does, and also wraps ErrBadOption.
func BadOption(err error) error { return badOption{cause: err} }

type badOption struct{ cause error }

func (e badOption) Error() string { return e.cause.Error() }

func (e badOption) Unwrap() []error { return []error{e.cause, ErrBadOption} }

// A NotReadError says what an input is, for want of packets that can be read from it. It wraps ErrNotCapture.
type NotReadError struct {
	// Description is in words that follow "this is".
	Description string
	// MayHoldPackets makes it wrap ErrUnsupported too.
	MayHoldPackets bool
}

func (e NotReadError) Error() string { return "this is " + e.Description }

// Is reports whether the error wraps a target.
func (e NotReadError) Is(target error) bool {
	return target == ErrNotCapture || target == ErrUnsupported && e.MayHoldPackets
}

// Unsupported returns the error for a version or a medium that is not read. What is in words that follow "this is".
func Unsupported(what string) error {
	return NotReadError{Description: what + ", which pcapmend does not read", MayHoldPackets: true}
}
