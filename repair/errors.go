package repair

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
)

// These are wrapped by the errors that a Reader returns. Test for them with errors.Is.
var (
	// ErrNotCapture means that the input holds no capture that pcapmend reads.
	ErrNotCapture = format.ErrNotCapture
	// ErrUnsupported comes with ErrNotCapture for input that may well hold packets, but in a format, an archive or
	// a compression that pcapmend does not read. It comes with a DamageError for a compressed capture that is joined
	// to a plain one.
	ErrUnsupported = format.ErrUnsupported
	// ErrBadOption means that an option has a value that cannot be used.
	ErrBadOption = format.ErrBadOption
	// ErrLinkType means that records were found, but neither the file nor its packets tell their link type.
	ErrLinkType = format.ErrLinkType
	// ErrLimit means that a section has more interfaces than it may.
	ErrLimit = format.ErrLimit
)

// A DamageError is a fault that the options do not allow to be repaired.
type DamageError struct {
	// Kind is that of the finding that a repair would make.
	Kind    string
	Offset  int64
	message string
	cause   error
}

func (e *DamageError) Error() string { return e.message }

// Unwrap returns ErrUnsupported if salvage would skip a capture that is joined on, and otherwise nil.
func (e *DamageError) Unwrap() error { return e.cause }

// stopReason returns why the log does not let reading go on, if it does not.
func stopReason(log *finding.Log) error {
	err := log.Err()
	refusal, ok := err.(*finding.Refusal)
	if !ok {
		return err
	}
	damage := &DamageError{Kind: refusal.Kind.Name(), Offset: refusal.Offset, message: refusal.Error()}
	if log.Detail(refusal.Kind) == compressedJoin {
		damage.cause = ErrUnsupported
	}
	return damage
}
