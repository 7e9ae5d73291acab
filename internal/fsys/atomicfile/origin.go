package atomicfile

import (
	"io"
	"io/fs"

	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/filestat"
)

// An Origin is the input that new files are made from, and says how they take after it.
// The zero value stands for an input that is no file.
type Origin struct {
	// Info is nil if the input is no file.
	Info fs.FileInfo
	// Rights are set for a regular file. A new file is no more open than they are.
	Rights *access.Rights
	// Mirror gives a new file these very rights, and the input's modification time.
	Mirror bool
	// OnShortfall, if set, hears what a mirror could not be given.
	OnShortfall func(access.Shortfall)
	// System is OS if not set.
	System System
}

// OriginOf describes an input. One that has a method Origin describes itself.
func OriginOf(input io.Reader) Origin {
	if described, ok := input.(interface{ Origin() Origin }); ok {
		return described.Origin()
	}
	info := filestat.Of(input)
	if info == nil || !info.Mode().IsRegular() {
		return Origin{Info: info}
	}
	if file, ok := input.(access.File); ok {
		return Origin{Info: info, Rights: new(access.Of(file, info))}
	}
	return Origin{Info: info, Rights: new(access.OfInfo(info))}
}

func (o Origin) system() System {
	if o.System == nil {
		return OS{}
	}
	return o.System
}
