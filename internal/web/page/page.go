// Package page puts the engine, its scripts and its style together as one HTML file.
package page

import (
	_ "embed"
	"encoding/base64"
	"errors"
	"io"
	"regexp"
	"text/template"

	"example.com/pcapmend/internal/report/html"
	"example.com/pcapmend/internal/text"
)

const (
	// MostInput is the size of the largest file that the page takes. A browser holds the result until it is saved,
	// and Chromium has room for about 2 GiB in a private window.
	MostInput = 2_000_000_000
	// mostStored bounds the result and each temporary file, which compression can make far larger than the input.
	mostStored = 2 * MostInput
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
	//go:embed blobfile.js
	blobFileScript string
	//go:embed files.js
	filesScript string
	//go:embed worker.js
	workerScript string
)

// Parts are what a build adds to the page.
type Parts struct {
	// Engine is cmd/pcapmend-web, compressed with gzip. Runtime is the wasm_exec.js of the Go that compiled it.
	Engine  []byte
	Runtime string
	// Notices are the licences of what is linked into the engine. Version may be empty.
	Notices, Version string
}

// A view is what the template is given. That escapes nothing by itself: scripts must reach the browser as they are.
type view struct {
	Style, Script, Worker, Engine string
	Notices, Version              string
	MostInput, MostStored         int64
}

// endsScript matches what a script element cannot hold (HTML Standard, "Restrictions for contents of script elements").
var endsScript = regexp.MustCompile(`(?i)<!--|</?script`)

// Write writes the page.
func Write(w io.Writer, parts Parts) error {
	v := view{
		Style:   string(html.Style) + pageStyle,
		Script:  pageScript,
		Worker:  blobFileScript + filesScript + parts.Runtime + workerScript,
		Engine:  base64.StdEncoding.EncodeToString(parts.Engine),
		Notices: parts.Notices, Version: parts.Version,
		MostInput: MostInput, MostStored: mostStored,
	}
	if endsScript.MatchString(v.Script + v.Worker) {
		return errors.New("a script holds text that would end its element")
	}
	functions := template.FuncMap{"hash": html.PolicyHash, "size": text.Size}
	page, err := template.New("page").Funcs(functions).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, v)
}
