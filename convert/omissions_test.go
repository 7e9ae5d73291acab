package convert

import (
	"os"
	"regexp"
	"testing"
)

func TestEveryOmissionIsDocumentedAsItIs(t *testing.T) {
	page, err := os.ReadFile("../docs/findings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, o := range omissionTable {
		if !regexp.MustCompile("`" + o.kind + "`[^|]*\\| " + string(o.severity) + " \\|").Match(page) {
			t.Errorf("docs/findings.md lacks %s as %s", o.kind, o.severity)
		}
	}
}
