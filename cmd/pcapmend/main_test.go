package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

// TestMain puts this test binary on the path as pcapmend.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"pcapmend": main}) }

var standard = synth.Standard(synth.Little)

// captures are what the scripts' "capture" command can write.
var captures = map[string]func() []byte{
	"headless-unknown": func() []byte {
		behead := func(_ int, p synth.Packet) synth.Packet {
			p.Data = p.Data[20:]
			return p
		}
		return standard.Lay(synth.Map(synth.Traffic(1, 50), behead)).Bytes[24:]
	},
	"empty": standard.Header,
	"two-links": func() []byte {
		other := standard
		other.Link = 147
		return append(standard.Lay(synth.Traffic(1, 5)).Bytes, other.Lay(synth.Traffic(2, 7)).Bytes...)
	},
	"no-snaplen": func() []byte {
		f := standard
		f.SnapLen = 0
		return f.Lay(synth.Traffic(1, 5)).Bytes
	},
}

func TestScripts(t *testing.T) {
	data, err := filepath.Abs("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	canSymlink := peer.CanSymlink(t)
	testscript.Run(t, testscript.Params{
		Dir:   "testdata",
		Setup: func(env *testscript.Env) error { env.Setenv("DATA", data); return nil },
		// [links] says that symbolic links can be made, and [wine] that Wine stands in for Windows.
		Condition: func(name string) (bool, error) {
			switch name {
			case "links":
				return canSymlink, nil
			case "wine":
				return peer.IsWine(), nil
			}
			return false, errors.New("unknown condition " + name)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// status N ARGS... runs pcapmend and checks its exit status.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := statusOf(ts.Exec("pcapmend", args[1:]...)); strconv.Itoa(got) != args[0] {
					ts.Fatalf("exit status %d, want %s", got, args[0])
				}
			},
			// capture KIND FILE writes a capture.
			"capture": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[1]), captures[args[0]](), 0o666))
			},
			// join OUTPUT FILE... does what cat does, on every system.
			"join": func(ts *testscript.TestScript, _ bool, args []string) {
				var joined []byte
				for _, name := range args[1:] {
					joined = append(joined, ts.ReadFile(name)...)
				}
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), joined, 0o666))
			},
			// tidy fails if a temporary file is left anywhere.
			"tidy": func(ts *testscript.TestScript, _ bool, _ []string) {
				ts.Check(filepath.WalkDir(ts.MkAbs("."), func(path string, d os.DirEntry, err error) error {
					if err == nil && d.Name()[0] == '.' && !d.IsDir() {
						err = errors.New("left " + path)
					}
					return err
				}))
			},
		},
	})
}

func statusOf(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -1
	}
	return 0
}

// pcapmend runs the command in a directory, and checks its exit status.
func pcapmend(t *testing.T, dir string, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	cmd := exec.Command("pcapmend", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &errs
	if got := statusOf(cmd.Run()); got != want {
		t.Fatalf("pcapmend %q: exit status %d, want %d\n%s", args, got, want, &errs)
	}
	return out.String(), errs.String()
}

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666)); err != nil {
		t.Fatal(err)
	}
}

func get(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
