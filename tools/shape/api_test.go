package shape

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
)

var update = flag.Bool("update", false, "rewrite api.txt")

// A line that leaves api.txt breaks programs that were written against a release.
func TestTheExportedAPIIsListed(t *testing.T) {
	var api []string
	load := compiledPackages(t)
	for _, dir := range publicPackages {
		pkg, err := load.Import(module + dir)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				api = append(api, describe(pkg.Scope().Lookup(name))...)
			}
		}
	}
	if *update {
		if err := os.WriteFile("api.txt", []byte(strings.Join(api, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.ReadFile("api.txt")
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(file), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range missingFrom(listed, api) {
		t.Error("exported, and not in api.txt:", line)
	}
	for _, line := range missingFrom(api, listed) {
		t.Error("in api.txt, and no longer exported:", line)
	}
}

func TestOnlyTheListedPackagesArePublic(t *testing.T) {
	for _, file := range productFiles(t) {
		isInternal := slices.Contains(strings.Split(file.dir, "/"), "internal")
		if !isInternal && file.syntax.Name.Name != "main" && !slices.Contains(publicPackages, file.dir) {
			t.Errorf("other modules can import %s", file.dir)
		}
	}
}

func missingFrom(lines, wanted []string) []string {
	return slices.DeleteFunc(slices.Clone(wanted), func(line string) bool { return slices.Contains(lines, line) })
}

// compiledPackages reads the types of a package from what the compiler made of it.
func compiledPackages(t *testing.T) types.Importer {
	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		compiled := peer.Run(t, nil, "go", "list", "-export", "-f", "{{.Export}}", path)
		return os.Open(strings.TrimSpace(string(compiled)))
	})
}

func typeText(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }

// describe gives a line to an object, and one to each of its exported fields and methods.
func describe(object types.Object) []string {
	name := object.Pkg().Name() + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, typeText(object.Type()), object.Val().ExactString())}
	case *types.Func:
		return []string{"func " + name + strings.TrimPrefix(typeText(object.Type()), "func")}
	case *types.TypeName:
		lines := append(describeType(name, object.Type()), describeMethods(name, object.Type())...)
		if object.IsAlias() { // the path of the package behind it is a part of the type
			lines = append(lines, fmt.Sprintf("alias %s = %v", name, types.Unalias(object.Type())))
		}
		return lines
	}
	return []string{fmt.Sprintf("var %s %s", name, typeText(object.Type()))}
}

func describeType(name string, t types.Type) []string {
	structure, ok := t.Underlying().(*types.Struct)
	if !ok {
		return []string{fmt.Sprintf("type %s %s", name, typeText(t.Underlying()))}
	}
	lines := []string{"type " + name + " struct"}
	if types.Comparable(t) {
		lines[0] += ", comparable"
	}
	for i := range structure.NumFields() {
		if field := structure.Field(i); field.Exported() {
			line := fmt.Sprintf("field %s.%s %s %s", name, field.Name(), typeText(field.Type()), structure.Tag(i))
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func describeMethods(name string, t types.Type) []string {
	var lines []string
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		function := method.Obj()
		if !function.Exported() {
			continue
		}
		receiver := name
		if types.NewMethodSet(t).Lookup(nil, function.Name()) == nil {
			receiver = "*" + name
		}
		signature := strings.TrimPrefix(typeText(method.Type()), "func")
		lines = append(lines, fmt.Sprintf("method (%s).%s%s", receiver, function.Name(), signature))
	}
	return lines
}
