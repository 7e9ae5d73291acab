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
	// a compression that pcapmend does not read.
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
}

func (e *DamageError) Error() string { return e.message }

// stopReason returns why the log does not let reading go on, if it does not.
func stopReason(log *finding.Log) error {
	err := log.Err()
	if refusal, ok := err.(*finding.Refusal); ok {
		return &DamageError{Kind: refusal.Kind.Name(), Offset: refusal.Offset, message: refusal.Error()}
	}
	return err
}
