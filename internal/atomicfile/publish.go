package atomicfile

import (
	"io"
	"io/fs"

	"example.com/pcapmend/internal/filestat"
)

// An Origin is the input that new files are made from.
type Origin struct {
	// Info is nil if the input is no file.
	Info fs.FileInfo
}

// OriginOf describes an input.
func OriginOf(input io.Reader) Origin { return Origin{Info: filestat.Of(input)} }

// Publish seals some files and gives each its Path.
func Publish(files []*File, replace bool) error {
	places := make([]string, len(files))
	for i, f := range files {
		place, err := Check(f.Path, replace, f.origin.Info)
		if place.Stream {
			err = Blame("write", f.Path, fs.ErrExist)
		}
		if err == nil {
			err = f.Seal()
		}
		if err != nil {
			return err
		}
		places[i] = place.Path
	}
	for i, f := range files {
		if err := f.Commit(places[i], replace); err != nil {
			return err
		}
	}
	return nil
}
