package shape

import (
	"go/ast"
	"go/types"
	"slices"
	"testing"
)

// An importRule keeps some packages from importing others. Each name stands also for the packages below it.
type importRule struct {
	says     string
	packages []string
	never    []string
	except   []string
}

var publicPackages = []string{"compress", "convert", "heuristics", "repair", "variants"}

// formatsOf returns the packages that each read one format. They are those that format/all lists.
func formatsOf(files []sourceFile) []string {
	var formats []string
	for _, file := range files {
		if file.dir != "internal/format/all" {
			continue
		}
		for _, imported := range file.imports() {
			if imported != "internal/format" && isWithin(imported, "internal/format") {
				formats = append(formats, imported)
			}
		}
	}
	return formats
}

func importRules(formats []string) []importRule {
	reader := []string{"repair", "convert", "heuristics", "internal/format/all"}
	parsers := slices.Concat(formats, []string{"internal/format/ngblock", "internal/format/snoop", "internal/format/chain"})
	rules := []importRule{
		{
			says:     "compress knows nothing of captures",
			packages: []string{"compress"},
			never:    []string{"internal", "convert", "heuristics", "repair", "variants"},
			except:   []string{"internal/fsys", "internal/text", "internal/wire", "internal/input/compression"},
		},
		{
			says:     "variants neither guesses nor repairs",
			packages: []string{"variants"},
			never:    append([]string{"internal"}, reader...),
			except:   []string{"internal/linktype", "internal/format/snoop", "internal/wire"},
		},
		{
			says:     "packet knows nothing of files or formats",
			packages: []string{"internal/packet", "internal/linktype"},
			never: append([]string{"os", "io/fs", "compress", "internal/format", "internal/fsys", "internal/input",
				"internal/output", "internal/resync"}, reader...),
		},
		{says: "heuristics names no format", packages: []string{"heuristics"}, never: parsers},
		{
			says:     "repair and convert parse no container",
			packages: []string{"repair", "convert"},
			never:    append([]string{"encoding/binary", "internal/format/framing"}, parsers...),
		},
		{says: "batch and carve parse no records", packages: []string{"internal/batch", "internal/carve"}, never: parsers},
		{
			says:     "batch/commit knows nothing of runs or jobs",
			packages: []string{"internal/batch/commit"},
			never:    append([]string{"internal/batch"}, reader...),
			except:   []string{"internal/batch/journal"},
		},
		{
			says:     "the command decides no formats or names",
			packages: []string{"cmd"},
			never:    append([]string{"internal/format/framing", "internal/input/filetype", "internal/batch/names"}, parsers...),
		},
		{
			says:     "the product needs no test helper",
			packages: append([]string{"cmd", "internal"}, publicPackages...),
			never:    []string{"testing", "internal/testkit", "tools"},
		},
	}
	for _, format := range formats {
		rules = append(rules, importRule{
			says:     format + " sees neither the Reader nor another format",
			packages: []string{format},
			never:    slices.Concat(reader, formats),
			except:   []string{format},
		})
	}
	return rules
}

func TestImportRules(t *testing.T) {
	files := productFiles(t)
	formats := formatsOf(files)
	if !slices.Contains(formats, "internal/format/pcap") {
		t.Fatalf("pcap is not among the formats %q", formats)
	}
	for _, rule := range importRules(formats) {
		for _, pkg := range rule.packages {
			if !slices.ContainsFunc(files, func(file sourceFile) bool { return isWithin(file.dir, pkg) }) {
				t.Errorf("%s, but there is no package %s", rule.says, pkg)
			}
		}
		for _, file := range files {
			for _, imported := range file.imports() {
				if isWithin(file.dir, rule.packages...) && isWithin(imported, rule.never...) && !isWithin(imported, rule.except...) {
					t.Errorf("%s, but %s imports %s", rule.says, file.path, imported)
				}
			}
		}
	}
}

func TestOnlyTheCommandPrints(t *testing.T) {
	printing := []string{"fmt.Print", "fmt.Printf", "fmt.Println", "print", "println", "os.Stdout", "os.Stderr"}
	for _, file := range productFiles(t) {
		if isWithin(file.dir, "cmd") {
			continue
		}
		if slices.ContainsFunc(file.imports(), func(imported string) bool { return isWithin(imported, "log") }) {
			t.Errorf("%s imports log", file.path)
		}
		for node := range ast.Preorder(file.syntax) {
			if name := nameUsedBy(node); slices.Contains(printing, name) {
				t.Errorf("%s uses %s", file.path, name)
			}
		}
	}
}

// nameUsedBy returns the name that a node selects or calls, if any.
func nameUsedBy(node ast.Node) string {
	switch node := node.(type) {
	case *ast.SelectorExpr:
		return types.ExprString(node)
	case *ast.CallExpr:
		if function, ok := node.Fun.(*ast.Ident); ok {
			return function.Name
		}
	}
	return ""
}
