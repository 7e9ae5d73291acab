package repair

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestEveryFaultIsDocumentedAsItIs(t *testing.T) {
	page, err := os.ReadFile("../docs/findings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range faults {
		traits := map[trait]string{salvage: ", repair", guess: ", guess", salvage | guess: ", repair, guess"}[f.traits]
		if row := fmt.Sprintf("| `%s` | %s%s |", f.kind, f.severity, traits); !strings.Contains(string(page), row) {
			t.Errorf("docs/findings.md lacks %s", row)
		}
	}
	if faultCount > 64 {
		t.Error("a faultSet cannot hold them all")
	}
}
