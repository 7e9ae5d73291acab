//go:build unix

package merge

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestADirectoryGivesEachFileOnce(t *testing.T) {
	capture := standard.Lay(traffic).Bytes
	paths := store(t, capture, capture, nil)
	in := func(name string) string { return filepath.Join(filepath.Dir(paths[0]), name) }
	if err := errors.Join(
		os.Link(paths[0], in("3")), os.Symlink("0", in("4")), os.Symlink("gone", in("5")), os.Symlink(".", in("6")),
		syscall.Mkfifo(in("7"), 0o666), os.Mkdir(in("8"), 0o777), os.WriteFile(in("8/deep"), capture, 0o666),
		os.WriteFile(in("8/.out.0123456789ab.pcapmend-tmp"), capture, 0o666),
	); err != nil {
		t.Fatal(err)
	}
	inputs, err := Find([]string{in(""), paths[1], paths[1]})
	if err != nil {
		t.Fatal(err)
	}
	var taken []string
	for _, in := range inputs.captures() {
		taken = append(taken, in.path)
	}
	if !slices.Equal(taken, []string{paths[0], in("8/deep"), paths[1], paths[1]}) || len(inputs.PassedOver()) != 8 {
		t.Errorf("took %q, and passed over %q", taken, inputs.PassedOver())
	}
	for name, want := range map[string]error{"0": ErrIsInput, "3": ErrIsInput, "4": ErrIsInput, "2": nil, "new": nil} {
		if err := inputs.CheckOutput(in(name)); !errors.Is(err, want) {
			t.Errorf("the output %s: %v, want %v", name, err, want)
		}
	}
}

func mergeToFile(t *testing.T, paths []string, options Options) error {
	inputs, err := Find(paths)
	if err != nil {
		t.Fatal(err)
	}
	m := New(t.Context(), inputs, options)
	defer m.Close()
	if err := m.Prepare(); err != nil {
		t.Fatal(err)
	}
	_, err = m.Write()
	return err
}

func TestNoFileOfASplitReplacesAnInput(t *testing.T) {
	paths := store(t, standard.Lay(traffic).Bytes, standard.WithLink(101).Lay(synth.Relink(traffic, "")).Bytes)
	out := filepath.Join(filepath.Dir(paths[0]), "out.pcap")
	raw := filepath.Join(filepath.Dir(paths[0]), "out-raw.pcap")
	if err := os.Rename(paths[1], raw); err != nil {
		t.Fatal(err)
	}
	err := mergeToFile(t, []string{paths[0], raw}, Options{Output: out, Write: convert.Target{Split: true, Force: true}})
	if left, _ := os.ReadDir(filepath.Dir(out)); !errors.Is(err, ErrIsInput) || len(left) != 2 {
		t.Errorf("%v, and %d files", err, len(left))
	}
}

func TestTheOutputIsNoMoreOpenThanAnyInput(t *testing.T) {
	capture := standard.Lay(traffic).Bytes
	paths := store(t, capture, capture, capture)
	out := filepath.Join(t.TempDir(), "out")
	err := errors.Join(os.Chmod(paths[0], 0o644), os.Chmod(paths[1], 0o600), os.Chmod(paths[2], 0o644),
		mergeToFile(t, paths, Options{Output: out}))
	if err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(out); err != nil || info.Mode() != fs.FileMode(0o600) {
		t.Errorf("%v, %v", info, err)
	}
}

func TestAPipeWithNoWriterDoesNotHoldUpAnInterrupt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	inputs, err := Find([]string{path})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := New(ctx, inputs, Options{})
	defer m.Close()
	if err := m.Prepare(); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
