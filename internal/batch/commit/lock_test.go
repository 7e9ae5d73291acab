package commit

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"example.com/pcapmend/internal/testkit/faultfs"
)

func TestOtherFormatsShareTheLockOfTheirOutput(t *testing.T) {
	for _, input := range []string{"d/a.erf", "d/a.etl.gz", "d/a.pkt"} {
		if lockPathFor(input) != lockPathFor("d/a.pcapng") {
			t.Errorf("%s has the lock %s", input, lockPathFor(input))
		}
	}
}

// idleVariable makes this test binary a process that only waits for the end of its input.
const idleVariable = "PCAPMEND_TEST_IDLE"

func TestWithoutLocksALivingProcessKeepsItsFile(t *testing.T) {
	if os.Getenv(idleVariable) != "" {
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	living := exec.Command(os.Args[0], "-test.run", t.Name())
	living.Env = append(os.Environ(), idleVariable+"=1")
	input, err := living.StdinPipe()
	if err := errors.Join(err, living.Start()); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = input.Close(), living.Wait() }()

	committer := &Committer{System: &faultfs.System{Kind: faultfs.Kind{NoLocks: true}}}
	host, _ := os.Hostname()
	const noProcess = 1<<22 + 4 // above the highest that Linux gives
	for process, isHeld := range map[int]bool{living.Process.Pid: true, noProcess: false} {
		output := filepath.Join(t.TempDir(), "a.pcap")
		if err := os.WriteFile(lockPathFor(output), []byte(holder{host: host, process: process}.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		lock, err := committer.Lock(output)
		if err == nil {
			err = lock.Release()
		}
		if IsContention(err) != isHeld || !isHeld && err != nil {
			t.Errorf("held by a living process: %v, and yet: %v", isHeld, err)
		}
	}
}
