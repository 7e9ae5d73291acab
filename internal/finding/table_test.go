package finding

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestEveryKindIsDocumentedAsItIs(t *testing.T) {
	page := read(t, "../../docs/findings.md")
	for kind := range Count() {
		column := string(kind.Severity())
		if kind.NeedsSalvage() {
			column += ", repair"
		}
		if kind.IsGuess() {
			column += ", guess"
		}
		if kind.Drops() && (kind.Severity() == Note || kind.Severity() == Mended) {
			column += ", drops"
		}
		if !regexp.MustCompile("`" + kind.Name() + "`[^|]* \\| " + column + " \\|").MatchString(page) {
			t.Errorf("docs/findings.md lacks %s as %q", kind.Name(), column)
		}
	}
}

func TestEveryKindHasOneNameAndOneExportedConstant(t *testing.T) {
	constants := read(t, "../../repair/kinds.go")
	for kind := range Count() {
		found, ok := Lookup(kind.Name())
		if !ok || found != kind || strings.Count(constants, `= "`+kind.Name()+`"`) != 1 {
			t.Errorf("%s is not in the table and in repair/kinds.go once each", kind.Name())
		}
	}
	if exported := strings.Count(constants, `= "`); exported != int(Count()) {
		t.Errorf("repair/kinds.go has %d constants for %d kinds", exported, Count())
	}
}

func TestWhatLosesAnythingDropsData(t *testing.T) {
	for kind, want := range map[Kind]bool{
		BytesSkipped: true, DigitsLost: true, HeaderZone: true, VariantFieldsDropped: true, CompressionSkipped: true,
		PacketsSorted: true, ERFTimesTaken: true, LengthsSwapped: false, ChecksumWrong: false,
	} {
		if kind.Drops() != want {
			t.Errorf("%s: Drops is %v", kind.Name(), !want)
		}
	}
}
