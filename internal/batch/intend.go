package batch

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// intend decides where the staged outputs go, and what becomes of the original.
func (j *job) intend(source repair.Source) (*commitIntent, error) {
	config := &j.run.config
	request := &nameRequest{
		item:     j.item,
		id:       j.entry.FileID(),
		wanted:   config.wantedName(j.item, source),
		reserved: j.family.reserved,
	}
	destinations, err := j.run.namer.choose(request, j.staged)
	if err != nil {
		return nil, err
	}
	intent := &commitIntent{Version: intentVersion, Entry: j.entry}
	for i, to := range destinations {
		if to.replaces {
			if err := j.keepLastCopy(to.path, intent); err != nil {
				return nil, err
			}
			to.replaces = config.InPlace || exists(to.path)
		}
		m := move{From: text.Name(j.staged[i].Path), Replace: to.replaces}
		if to.replaces && len(destinations) > 1 && !config.InPlace {
			m.Aside = text.Name(atomicfile.TemporaryName(j.lock.stagePath()))
		}
		intent.Moves = append(intent.Moves, m)
		output := journal.Output{Output: report.Output{Path: text.Name(to.path), Output: j.staged[i]}}
		intent.Entry.Outputs = append(intent.Entry.Outputs, output)
	}
	j.noteShortfall(intent)
	if config.InPlace {
		return intent, j.intendReplacement(intent, source)
	}
	return intent, nil
}

func (j *job) intendReplacement(intent *commitIntent, source repair.Source) error {
	if j.entry.Input.SHA256 == "" || j.entry.Input.Bytes != j.entry.Stamp.Size {
		return errors.New("it was not read to its end")
	}
	for _, output := range j.staged {
		if err := j.verify(output); err != nil {
			return err
		}
	}
	backup, err := freeBackupName(j.item.path)
	if err != nil {
		return err
	}
	intent.Entry.Backup = text.Name(backup)
	j.noteBrokenLinks(intent)
	if j.run.config.NoBackup {
		j.intendRemoval(intent, source)
	}
	// Reading back takes time, so the original is looked at once more.
	if err := j.input.checkUnchanged(); err != nil {
		return err
	}
	return checkReplaceable(j.input)
}

// intendRemoval lets the backup go, unless it may hold something that the outputs do not.
func (j *job) intendRemoval(intent *commitIntent, source repair.Source) {
	intent.DropBackup = true
	doubts := j.entry.Doubts()
	switch {
	case len(doubts) > 0:
		intent.keepBackup("something was dropped or guessed (" + strings.Join(doubts, ", ") + ")")
	case all.IsForeign(source.Variant):
		intent.keepBackup("its format may hold more than the packets")
	case j.overrulesDetection(source):
		intent.keepBackup("it would be read otherwise without --variant")
	}
	if j.shortfall.Attributes {
		intent.keepBackup("the new file lacks some of its attributes")
	}
}

// overrulesDetection reports whether a variant that the user gave has changed how the input was read. One that is
// wrong for some files of an archive can spoil their times with no finding.
func (j *job) overrulesDetection(source repair.Source) bool {
	if j.run.config.Options.Read.Hints.Variant == "" {
		return false
	}
	options := j.run.config.readOptions(j.item)
	options.Read.Hints.Variant = ""
	options.Read.OnSpan = nil
	options.Read.OnSkip = nil
	reader, err := convert.NewReader(j.run.ctx, j.input.section(), options)
	if err != nil {
		return true
	}
	defer reader.Close()
	detected := reader.Source()
	return detected.Variant != source.Variant || detected.Resolution != source.Resolution
}

func (j *job) noteShortfall(intent *commitIntent) {
	short := j.shortfall
	if short.Owner && j.run.config.InPlace { // a copy is expected to be its maker's
		intent.note("the owner could not be kept")
	}
	if short.Group && (j.run.config.InPlace || short.Narrowed) {
		intent.note("the group could not be kept")
	}
	if short.Attributes {
		intent.note("an ACL or extended attribute could not be kept")
	}
	if short.Narrowed {
		intent.note("the output is open to fewer users")
	}
	if short.Exposed {
		intent.note("the output's file system ignores modes, and lets more users read it")
	}
}

func (j *job) noteBrokenLinks(intent *commitIntent) {
	if others := j.input.links - 1; j.input.links > 1 {
		intent.note(fmt.Sprintf("the new file is parted from %s to the original", text.Count(others, "hard link")))
	}
	if slices.ContainsFunc(intent.Entry.Outputs, func(o journal.Output) bool { return o.Path == j.entry.Input.Path }) {
		return
	}
	var links []string
	for _, link := range j.run.listing.symlinks[j.item.path] {
		links = append(links, link.relative)
	}
	if len(links) > 0 {
		slices.Sort(links)
		intent.note("symbolic links to its old name now dangle: " + strings.Join(slices.Compact(links), ", "))
	}
}
