//go:build unix

package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"

	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
)

// fed starts pcapmend on an input that stays open after some bytes.
func fed(t *testing.T, cmd *exec.Cmd, data []byte) {
	t.Helper()
	stdin, err := cmd.StdinPipe()
	if err != nil || cmd.Start() != nil {
		t.Fatal("cannot start", err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = stdin.Close()
	})
	_, _ = stdin.Write(data) // the command may end before it has read all
}

func TestALiveStreamFlowsAndAClosedPipeEndsItQuietly(t *testing.T) {
	packets := synth.Traffic(1, 3)
	var stderr bytes.Buffer
	cmd := exec.Command("pcapmend", "convert", "-", "-o", "-")
	cmd.Stderr = &stderr
	stdout, _ := cmd.StdoutPipe()
	fed(t, cmd, synth.Variant("modified", synth.Little).Lay(packets).Bytes)
	want := standard.Lay(packets).Bytes
	got := make([]byte, len(want))
	if _, err := io.ReadFull(stdout, got); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%x, %v", got, err)
	}
	_ = stdout.Close()
	if cmd.Wait() != nil || stderr.Len() > 0 {
		t.Errorf("%v: %s", cmd.ProcessState, &stderr)
	}
}

func TestAnInterruptLeavesEverythingAsItWas(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		dir := t.TempDir()
		put(t, filepath.Join(dir, "out.pcap"), []byte("old"))
		want := tree(t, dir)
		cmd := exec.Command("pcapmend", "repair", "-", "-o", "out.pcap", "--force", "--report", "r.json")
		cmd.Dir = dir
		fed(t, cmd, standard.Lay(synth.NewSource(1, synth.Large).Take(5000)).Bytes)
		for entries, _ := os.ReadDir(dir); len(entries) < 3; entries, _ = os.ReadDir(dir) {
			time.Sleep(time.Millisecond)
		}
		_ = cmd.Process.Signal(signal)
		if statusOf(cmd.Wait()) != 1 {
			t.Errorf("%v: %v", signal, cmd.ProcessState)
		}
		wantTree(t, dir, want)
	}
}

func TestAFullDiskLeavesEverythingAsItWas(t *testing.T) {
	dir := t.TempDir()
	put(t, filepath.Join(dir, "in"), standard.Lay(synth.NewSource(1, synth.Large).Take(5000)).Bytes)
	put(t, filepath.Join(dir, "out"), []byte("old"))
	want := tree(t, dir)
	for _, codec := range []string{"none", "gzip"} {
		cmd := limited(dir, 100, "convert", "in", "out", "--force", "--compress", codec, "--report", "r.json")
		out, err := cmd.CombinedOutput()
		wantTree(t, dir, want)
		if statusOf(err) != 1 || !strings.Contains(string(out), "cannot write out: file too large") {
			t.Errorf("%v: %s", err, out)
		}
	}
}

func TestTerminals(t *testing.T) {
	terminal := func(columns uint16, feed []byte, until string, args ...string) (string, int) {
		master, slave, err := pty.Open()
		if err != nil {
			t.Skip(err)
		}
		defer master.Close()
		_ = pty.Setsize(slave, &pty.Winsize{Rows: 24, Cols: columns})
		cmd := exec.Command("pcapmend", args...)
		cmd.Stdout, cmd.Stderr, cmd.Env = slave, slave, append(os.Environ(), "TERM=xterm")
		fed(t, cmd, feed)
		slave.Close()
		var screen []byte
		for piece := make([]byte, 4096); ; {
			n, err := master.Read(piece)
			screen = append(screen, piece[:n]...)
			if err != nil {
				return string(screen), statusOf(cmd.Wait())
			}
			if until != "" && bytes.Contains(screen, []byte(until)) {
				_ = cmd.Process.Signal(os.Interrupt)
				until = ""
			}
		}
	}
	screen, status := terminal(80, nil, "", "convert", "../../testdata/router.eth", "-o", "-")
	if status != 2 || !strings.Contains(screen, "not written to a terminal") {
		t.Errorf("status %d: %q", status, screen)
	}
	capture := standard.Lay(synth.Traffic(1, 9)).Bytes
	screen, _ = terminal(80, capture, "kB", "convert", "-", filepath.Join(t.TempDir(), "out"))
	if !strings.HasSuffix(screen, "\rpcapmend: interrupted\r\n") || strings.Contains(screen, "\x1b") {
		t.Errorf("the progress was not cleared, or used escape codes: %q", screen)
	}
	screen, _ = terminal(50, nil, "", "repair", "--help")
	for line := range strings.Lines(screen) {
		if len(strings.TrimRight(line, "\r\n")) > 50 {
			t.Errorf("too wide: %q", line)
		}
	}
}

func TestCompletionScripts(t *testing.T) {
	script := func(shell string) []byte {
		out, _ := pcapmend(t, ".", 0, "completion", shell)
		return []byte(out)
	}
	bash := append(script("bash"),
		`COMP_WORDS=(pcapmend convert in --resolution n); COMP_CWORD=4; _pcapmend; echo "${COMPREPLY[@]}"`...)
	if got := peer.Run(t, bash, "bash"); string(got) != "nano\n" {
		t.Errorf("bash offers %q", got)
	}
	fish := append(script("fish"), "complete -C 'pcapmend batch --sha'"...)
	if got := peer.Run(t, fish, "fish", "--no-config"); !bytes.HasPrefix(got, []byte("--shard")) {
		t.Errorf("fish offers %q", got)
	}
	zsh := append([]byte("_arguments() { print -l -- \"$@\" }; words=(pcapmend repair --); CURRENT=3\n"), script("zsh")...)
	if got := peer.Run(t, zsh, "zsh", "-f"); !bytes.Contains(got, []byte("--rejects[")) {
		t.Errorf("zsh is told %q", got)
	}
}

func TestANamedPipeGetsTheFormatThatAFileWould(t *testing.T) {
	for _, name := range []string{"out.pcap", "out.ntar", "out.PCAPNG.lz4", "out"} {
		dir := t.TempDir()
		put(t, filepath.Join(dir, "in"), synth.Variant("pcapng", synth.Little).Lay(synth.Traffic(1, 3)).Bytes)
		if err := syscall.Mkfifo(filepath.Join(dir, "pipe-"+name), 0o666); err != nil {
			t.Fatal(err)
		}
		for _, command := range []string{"convert", "repair"} {
			piped := make(chan []byte)
			go func() {
				data, _ := os.ReadFile(filepath.Join(dir, "pipe-"+name))
				piped <- data
			}()
			pcapmend(t, dir, 0, command, "in", "pipe-"+name)
			pcapmend(t, dir, 0, command, "in", name, "--force")
			if !bytes.Equal(<-piped, get(t, filepath.Join(dir, name))) {
				t.Errorf("%s to %s differs", command, name)
			}
		}
	}
}
