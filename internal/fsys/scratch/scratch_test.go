package scratch

import (
	"os"
	"testing"
)

func TestAFileHoldsItsBytesAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	file, err := Create(dir, "x")
	if err != nil {
		t.Fatal(err)
	}
	file.WriteString("abc")
	var got [2]byte
	if _, err := file.ReadAt(got[:], 1); err != nil || string(got[:]) != "bc" {
		t.Errorf("read %q: %v", got, err)
	}
	file.Close()
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("%v is left: %v", left, err)
	}
}
