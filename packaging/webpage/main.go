// Webpage builds the page that repairs a capture in a browser. Run it through packaging/web, or without a shell as
//
//	go run ./packaging/webpage FILE [VERSION]
package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"example.com/pcapmend/internal/web/page"
	"example.com/pcapmend/packaging/internal/licences"
)

const enginePackage = "example.com/pcapmend/cmd/pcapmend-web"

var forBrowsers = []string{"GOOS=js", "GOARCH=wasm"}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 || len(os.Args) > 3 {
		log.Fatal("usage: packaging/web FILE [VERSION]")
	}
	if err := build(os.Args[1], strings.Join(os.Args[2:], "")); err != nil {
		log.Fatal("webpage: ", err)
	}
}

func build(path, version string) (err error) {
	parts := page.Parts{Version: version}
	if parts.Engine, err = compileEngine(); err != nil {
		return err
	}
	if parts.Runtime, err = goRuntime(); err != nil {
		return err
	}
	if parts.Notices, err = licences.Of(enginePackage, forBrowsers...); err != nil {
		return err
	}
	var html bytes.Buffer
	if err := page.Write(&html, parts); err != nil {
		return err
	}
	return os.WriteFile(path, html.Bytes(), 0o666)
}

// compileEngine returns the WebAssembly module, compressed.
func compileEngine() ([]byte, error) {
	dir, err := os.MkdirTemp("", "pcapmend-web-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "engine.wasm")
	cmd := exec.Command("go", "build", "-trimpath", "-ldflags", "-s -w", "-o", path, enginePackage)
	cmd.Env = append(os.Environ(), forBrowsers...)
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("compiling the engine: %w\n%s", err, out)
	}
	engine, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	_, err = w.Write(engine)
	err = errors.Join(err, w.Close())
	return compressed.Bytes(), err
}

// goRuntime returns the script that a module needs around it. It must come from the Go that compiled the module.
func goRuntime() (string, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return "", err
	}
	script, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(root)), "lib", "wasm", "wasm_exec.js"))
	return string(script), err
}
