package shape

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module = "example.com/pcapmend/"
	root   = "../.."
)

// A sourceFile is a Go file that is no test.
type sourceFile struct {
	// path and dir start at the module's root.
	path, dir string
	syntax    *ast.File
}

// productFiles returns the files of the command and the library, for every system.
func productFiles(t *testing.T) []sourceFile {
	t.Helper()
	var files []sourceFile
	tree := os.DirFS(root)
	err := fs.WalkDir(tree, ".", func(name string, _ fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case isWithin(name, ".git", "tools", "packaging", "internal/testkit"):
			return fs.SkipDir
		case path.Ext(name) != ".go", strings.HasSuffix(name, "_test.go"):
			return nil
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), path.Join(root, name), nil, parser.SkipObjectResolution)
		files = append(files, sourceFile{path: name, dir: path.Dir(name), syntax: syntax})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// imports gives the module's own packages by their directories.
func (f sourceFile) imports() []string {
	var paths []string
	for _, spec := range f.syntax.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
		paths = append(paths, strings.TrimPrefix(imported, module))
	}
	return paths
}

// isWithin reports whether a package is one of some others, or lies below one.
func isWithin(pkg string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return pkg == tree || strings.HasPrefix(pkg, tree+"/") })
}
