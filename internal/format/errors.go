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
	ErrLinkType  = errors.New("the link type cannot be told")
	ErrLimit     = errors.New("beyond the limit")
	ErrBadOption = errors.New("a bad option")
)

// BadOption returns an error that reads as err does, and also wraps ErrBadOption.
func BadOption(err error) error { return badOption{cause: err} }

type badOption struct{ cause error }

func (e badOption) Error() string { return e.cause.Error() }

func (e badOption) Unwrap() []error { return []error{e.cause, ErrBadOption} }
