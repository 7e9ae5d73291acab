package archive

import (
	"crypto/sha256"
	"fmt"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"unicode/utf8"

	"example.com/pcapmend/internal/output/filename"
)

// longestDirectory keeps the paths of nested members, with an output directory before them, within the usual 4,096.
const longestDirectory = 512

// names counts the members that have wanted each path.
type names map[string]int

// pathFor returns a path of its own for a member of the outermost archive, or of a nested one.
// Those that repeat a name become NAME~2, NAME~3 and so on.
func (n names) pathFor(parent *Member, name string) string {
	wanted := wantedPath(parent, name)
	given := wanted
	for n[given] > 0 {
		n[wanted]++
		given = n.latest(parent, name)
	}
	n[given] = 1
	return given
}

// latest returns the path of the last member so far that had a name.
func (n names) latest(parent *Member, name string) string {
	wanted := wantedPath(parent, name)
	if n[wanted] <= 1 {
		return wanted
	}
	return filename.Split(wanted).Tagged(fmt.Sprintf("~%d", n[wanted]))
}

func wantedPath(parent *Member, name string) string {
	if parent == nil {
		return safePath(name)
	}
	return parent.Path + "/" + safePath(name)
}

// safePath drops from a name whatever would lead up or out, and shortens what is too long.
func safePath(name string) string {
	var elements []string
	for i, element := range strings.Split(strings.ReplaceAll(name, `\`, "/"), "/") {
		isDrive := i == 0 && len(element) == 2 && element[1] == ':'
		if element != "" && element != "." && element != ".." && !isDrive {
			elements = append(elements, safeElement(element))
		}
	}
	if len(elements) == 0 {
		return "unnamed"
	}
	dir, base := path.Split(strings.Join(elements, "/"))
	if len(dir) > longestDirectory {
		sum := sha256.Sum256([]byte(dir))
		kept := dir[:strings.LastIndexByte(dir[:longestDirectory], '/')+1]
		dir = fmt.Sprintf("%s~%x/", kept, sum[:4])
	}
	return dir + base
}

func safeElement(element string) string {
	element = strings.ReplaceAll(element, "\x00", "%00")
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		element = escapeUnportable(element)
	}
	if isOwnName(element) || !filepath.IsLocal(element) { // the latter is a device's name on Windows
		element = "_" + element
	}
	return filename.Split(element).Tagged("")
}

// isOwnName reports whether a file could be taken for a journal, a lock or a temporary file of pcapmend's.
func isOwnName(element string) bool {
	lower := strings.ToLower(element)
	return strings.HasPrefix(lower, "pcapmend-journal") || lower[0] == '.' && strings.Contains(lower, ".pcapmend")
}

// escapeUnportable writes as %XX the bytes that macOS or Windows would refuse in a name.
func escapeUnportable(element string) string {
	var escaped strings.Builder
	for len(element) > 0 {
		r, size := utf8.DecodeRuneInString(element)
		isLastDotOrSpace := len(element) == 1 && (r == '.' || r == ' ')
		if r < ' ' || r == utf8.RuneError && size == 1 || strings.ContainsRune(`<>:"|?*`, r) || isLastDotOrSpace {
			fmt.Fprintf(&escaped, "%%%02X", element[0])
		} else {
			escaped.WriteString(element[:size])
		}
		element = element[size:]
	}
	return escaped.String()
}
