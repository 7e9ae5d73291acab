// Package peer runs the outside programs that tests check pcapmend against.
package peer

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Required is set where a missing program must fail a test, not skip it.
var Required = os.Getenv("PCAPMEND_REQUIRE_PEERS") != ""

// Need skips the test if a program is missing.
func Need(t testing.TB, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil && Required {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
}

// Run feeds a program and returns its standard output.
func Run(t testing.TB, stdin []byte, program string, args ...string) []byte {
	t.Helper()
	Need(t, program)
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, &stderr)
	}
	return out
}

// SkipUnderWine skips a test that Windows can run and Wine cannot. The limit says what Wine lacks.
func SkipUnderWine(t testing.TB, limit string) {
	t.Helper()
	if IsWine() {
		t.Skip("a limit of Wine: " + limit)
	}
}

// CanSymlink reports whether symbolic links can be made. Windows may forbid them, and Wine reports success without
// making one.
func CanSymlink(t testing.TB) bool {
	link := filepath.Join(t.TempDir(), "link")
	_ = os.Symlink("target", link) // reading it shows whether that worked
	_, err := os.Readlink(link)
	return err == nil
}
