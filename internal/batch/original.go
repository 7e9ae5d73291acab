package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// planReplacement proves that the outputs may take the original's place, and says what becomes of that.
func (c *conversion) planReplacement(intent *commit.Intent) error {
	if c.result.Input.SHA256 == "" || c.result.Input.Bytes != c.input.stamp.Size {
		return errors.New("it was not read to its end")
	}
	for _, output := range c.tempOutputs {
		if err := verify(c.run.ctx, output); err != nil {
			return err
		}
	}
	backup, err := commit.FreeBackupName(c.file.Path)
	if err != nil {
		return err
	}
	intent.Entry.Backup = text.Name(backup)
	c.noteBrokenLinks(intent)
	if c.run.config.NoBackup {
		c.planRemoval(intent)
	}
	// Reading back takes time, so the original is looked at once more.
	if err := c.input.checkUnchanged(); err != nil {
		return err
	}
	return commit.CheckReplaceable(c.input.file, c.input.origin.Info)
}

// verify reads a temporary output back: it must be what was written, with every packet, and need no repair.
func verify(ctx context.Context, output convert.Output) error {
	file, err := os.Open(output.Path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	reader, err := convert.NewReader(ctx, file, convert.Options{Digest: true})
	if err != nil {
		return fmt.Errorf("the new file fails its check: %v", err)
	}
	defer func() { _ = reader.Close() }()
	for _, err := range reader.Records() {
		if err != nil {
			return fmt.Errorf("the new file fails its check: %v", err)
		}
	}
	got := reader.Result()
	for _, f := range got.Findings {
		if f.NeedsRepair() && f.Kind != repair.KindTimesImplausible { // repair keeps such times as they are
			return fmt.Errorf("the new file fails its check: %s", f.Message)
		}
	}
	if got.Input != output.Content || got.Totals.Packets != output.Packets {
		return errors.New("the new file does not read back as it was written")
	}
	return nil
}

// planRemoval lets the backup go, unless it may hold something that the outputs do not.
func (c *conversion) planRemoval(intent *commit.Intent) {
	intent.DropBackup = true
	doubts := intent.Entry.Doubts()
	switch {
	case len(doubts) > 0:
		intent.KeepBackup("something was dropped or guessed (" + strings.Join(doubts, ", ") + ")")
	case all.IsForeign(c.result.Source.Variant):
		intent.KeepBackup("its format may hold more than the packets")
	case c.overrulesDetection():
		intent.KeepBackup("it would be read otherwise without --variant")
	}
	if c.shortfall.Attributes {
		intent.KeepBackup("the new file lacks some of its attributes")
	}
}

// overrulesDetection reports whether a variant that the user gave has changed how the input was read. One that is
// wrong for some files of an archive can spoil their times with no finding.
func (c *conversion) overrulesDetection() bool {
	options := c.run.config.readOptions(c.file)
	if options.Read.Hints.Variant == "" {
		return false
	}
	options.Read.Hints.Variant = ""
	detected, err := detect(c.run.ctx, c.input.section(), options)
	return err != nil || detected.Variant != c.result.Source.Variant || detected.Resolution != c.result.Source.Resolution
}

func (c *conversion) noteBrokenLinks(intent *commit.Intent) {
	if c.input.links > 1 {
		intent.Note(fmt.Sprintf("the new file is parted from %s to the original", text.Count(c.input.links-1, "hard link")))
	}
	if slices.ContainsFunc(intent.Entry.Outputs, func(o journal.Output) bool { return string(o.Path) == c.file.Path }) {
		return
	}
	if links := c.run.listing.LinksTo(c.file.Path); len(links) > 0 {
		intent.Note("symbolic links to its old name now dangle: " + strings.Join(links, ", "))
	}
}
