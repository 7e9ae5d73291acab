package archive

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
)

func TestArchivesOfOtherPrograms(t *testing.T) {
	const hole = 1 << 20
	dir := t.TempDir()
	sparse := file{"sparse", slices.Concat(make([]byte, hole), noise(4, 100))}
	must(t, os.Mkdir(filepath.Join(dir, "dir"), 0o777), os.Symlink("a", filepath.Join(dir, "link")))
	for _, f := range three {
		must(t, os.WriteFile(filepath.Join(dir, f.name), f.data, 0o666))
	}
	handle, err := os.Create(filepath.Join(dir, sparse.name))
	must(t, err)
	_, err = handle.WriteAt(sparse.data[hole:], hole)
	must(t, err, handle.Close())

	for _, command := range []string{
		"tar --format=v7 -cf -", "tar --format=oldgnu -Scf -", "tar --format=gnu -V label -Scf -",
		"tar --format=pax -Sczf -", "tar --format=pax --sparse-version=0.0 -Scf -", "tar --format=ustar -cjf -",
		"bsdtar --format=pax -cf -", "bsdtar --format=v7 -czf -", "bsdtar --format=zip -cf -",
		"bsdtar --format=zip --options=zip64 -cf -",
		"zip -qry -", "zip -qry0 -", "zip -qry -fz out.zip", "zip -qry -Z bzip2 out.zip",
	} {
		t.Run(command, func(t *testing.T) {
			words := strings.Fields(command + " a dir link sparse c")
			peer.Need(t, words[0])
			cmd := exec.Command(words[0], words[1:]...)
			cmd.Dir = dir
			data, err := cmd.Output()
			must(t, err)
			if len(data) == 0 {
				data, err = os.ReadFile(filepath.Join(dir, "out.zip"))
				must(t, err, os.Remove(filepath.Join(dir, "out.zip")))
			}
			got := walk(t, "x", data).want("a dir/b link sparse c").wantData(three...).wantData(sparse).wantLoss("")
			if !strings.Contains(got.members[2].Special, "symbolic link") {
				t.Error("the link is taken for a file")
			}
			if FormatOf(data) == Zip {
				walk(t, "x", withoutDirectory(data)).want("a dir/b link sparse c").wantData(three...).wantData(sparse)
				selfExtracting := slices.Concat([]byte("#!/bin/sh\nexec unzip \"$0\"\n"), data)
				walk(t, "x", selfExtracting).want("a dir/b link sparse c").wantData(three...).wantLoss("")
				twice := "a dir/b link sparse c a~2 dir/b~2 link~2 sparse~2 c~2"
				walk(t, "x", slices.Concat(data, data)).want(twice).wantLoss("")
			}
		})
	}
}
