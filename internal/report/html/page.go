// Package html makes one self-contained web page about a batch, from the entries of its journals.
package html

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/text"
)

var (
	//go:embed page.html
	pageTemplate string
	// Style is the style sheet. The page that repairs a capture in a browser shares it.
	//
	//go:embed style.css
	Style template.CSS
	//go:embed table.js
	script template.JS
)

var parsedTemplate = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{"number": text.Number[int64], "size": text.Size, "count": text.Count[int64]}
	return template.Must(template.New("page").Funcs(functions).Parse(pageTemplate))
})

// A Page gathers what the page shows.
type Page struct {
	summary *journal.Summary
	// formats counts the files by the title of their variant.
	formats map[string]journal.Count
	files   fileList
	periods []period
	// undated counts the captures with packets whose entries give no times, as those of the first release do not.
	undated int64
	// archives counts the tar and zip files whose members have entries of their own.
	archives journal.Count
	lastRun  time.Time
}

// New returns a page about no files.
func New() *Page {
	return &Page{summary: journal.NewSummary(), formats: map[string]journal.Count{}, files: fileList{Rows: []row{}}}
}

// Add takes in the entry that sums up one file.
func (p *Page) Add(entry *journal.Entry) {
	p.summary.Add(entry)
	p.summary.Looks = nil // the list of files keeps more about them
	p.files.add(entry)
	if entry.Time.After(p.lastRun) {
		p.lastRun = entry.Time
	}
	if entry.Members > 0 {
		p.archives.Files++
		p.archives.Bytes += entry.Input.Bytes
	}
	if entry.Source != nil {
		count := p.formats[entry.Source.Title]
		count.Files++
		p.formats[entry.Source.Title] = count
	}
	switch {
	case !entry.Outcome.IsSuccess(), entry.Totals.Packets == 0:
	case entry.Statistics == nil, entry.Statistics.FirstTime.IsZero():
		p.undated++
	default:
		p.periods = append(p.periods, period{from: entry.Statistics.FirstTime, to: entry.Statistics.LastTime})
	}
}

// A view is what the template is given.
type view struct {
	Style      template.CSS
	Script     template.JS
	ScriptHash string
	LastRun    string
	// Total leaves out the Archives, as it has their members.
	Total      journal.Count
	Archives   int64
	Outcomes   []journal.Outcome
	Counts     map[journal.Outcome]journal.Count
	Timeline   timeline
	Breakdowns []breakdown
	Files      *fileList
	// Others sums up the skipped files that need no look.
	Others string
}

// A breakdown counts the files by one of their traits.
type breakdown struct {
	Title  string
	Shares []share
	// More is the number of rarer values that are left out.
	More int64
}

type share struct {
	Name  string
	Files int64
	// Percent is of the commonest value's files.
	Percent int64
}

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	p.files.trimRows()
	p.files.trimCards()
	v := view{
		Style: Style, Script: script, ScriptHash: PolicyHash(string(script)),
		Archives: p.archives.Files,
		Outcomes: journal.Outcomes[:],
		Counts:   p.summary.Outcomes,
		Timeline: newTimeline(p.periods, p.undated, p.lastRun),
		Files:    &p.files,
		Others:   p.summary.DescribeOthers(),
		Breakdowns: []breakdown{
			newBreakdown("Formats", p.formats),
			newBreakdown("Link types", p.summary.LinkTypes),
			newBreakdown("Compression", p.summary.Compression),
		},
	}
	if !p.lastRun.IsZero() {
		v.LastRun = p.lastRun.UTC().Format("2 January 2006, 15:04 MST")
	}
	for _, count := range v.Counts {
		v.Total.Files += count.Files
		v.Total.Bytes += count.Bytes
		v.Total.Packets += count.Packets
	}
	v.Total.Files -= p.archives.Files
	v.Total.Bytes -= p.archives.Bytes
	if err := parsedTemplate().Execute(w, v); err != nil {
		return fmt.Errorf("writing the page: %w", err)
	}
	return nil
}

// PolicyHash names a script or a style sheet in a content security policy.
func PolicyHash(source string) string {
	// A browser hashes what it has parsed, in which every line ends in a line feed alone.
	hash := sha256.Sum256([]byte(strings.ReplaceAll(source, "\r\n", "\n")))
	return "sha256-" + base64.StdEncoding.EncodeToString(hash[:])
}

func newBreakdown(title string, counts map[string]journal.Count) breakdown {
	const mostShares = 12
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b].Files, counts[a].Files), cmp.Compare(a, b))
	})
	b := breakdown{Title: title, More: int64(max(0, len(names)-mostShares))}
	for _, name := range names[:min(len(names), mostShares)] {
		files := counts[name].Files
		part := percent(files, counts[names[0]].Files)
		b.Shares = append(b.Shares, share{Name: text.Safe(name), Files: files, Percent: part})
	}
	return b
}

// percent rounds up, so that whatever is there can be seen.
func percent(part, whole int64) int64 { return (100*part + whole - 1) / whole }
