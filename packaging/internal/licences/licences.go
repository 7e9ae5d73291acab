// Package licences gathers the notices that must go with a program that is passed on.
package licences

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strings"
)

// noticePattern matches the paths of licence files, down to two directories below a module's own.
var noticePattern = regexp.MustCompile(`(?i)^([^/]+/){0,2}(licen[cs]e|copying|notice)[^/]*$`)

// Of returns the licence of Go, and of each module that is linked into a package. Env is added to Go's environment.
func Of(pkg string, env ...string) (string, error) {
	goLines := func(args ...string) ([]string, error) {
		cmd := exec.Command("go", args...)
		cmd.Env = append(os.Environ(), env...)
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' || r == '\r' }), err
	}
	toolchain, err := goLines("env", "GOVERSION", "GOROOT")
	if err != nil {
		return "", err
	}
	const moduleLine = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}|{{.Dir}}{{end}}{{end}}"
	modules, err := goLines("list", "-deps", "-f", moduleLine, pkg)
	if err != nil {
		return "", err
	}
	slices.Sort(modules)
	var notices strings.Builder
	for _, module := range slices.Insert(slices.Compact(modules), 0, "Go "+strings.Join(toolchain, "|")) {
		name, dir, _ := strings.Cut(module, "|")
		if err := appendNotices(&notices, name, os.DirFS(dir)); err != nil {
			return "", err
		}
	}
	return notices.String(), nil
}

func appendNotices(notices *strings.Builder, name string, module fs.FS) error {
	before := notices.Len()
	err := fs.WalkDir(module, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (file == "src" || file == "lib" || entry.Name() == "testdata"):
			return fs.SkipDir
		case entry.IsDir(), !noticePattern.MatchString(file), path.Ext(file) == ".go":
			return nil
		}
		licence, err := fs.ReadFile(module, file)
		fmt.Fprintf(notices, "==== %s: %s\n\n%s\n\n", name, file, strings.TrimRight(string(licence), "\n"))
		return err
	})
	if err == nil && notices.Len() == before {
		return fmt.Errorf("no licence found for %s", name)
	}
	return err
}
