//go:build windows

package batch

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/windows"
)

func TestGlobsTakeBackslashesAndAnyCase(t *testing.T) {
	a := newArchive(t, files{"Secret/x.pcap": nokia(1), "d/e/Y.PCAP": nokia(2), "z.pcap": nokia(3)})
	a.run(Config{OutDir: "out", Exclude: []string{`.\secret\*.pcap`}})
	a.want("out", files{"d/e/Y.PCAP": standard(2), "z.pcap": standard(3)})
	a.run(Config{OutDir: "less", Include: []string{`d\**\*.pcap`, `*\x.pcap`}, Exclude: []string{`secret\`}})
	a.want("less", files{"d/e/Y.PCAP": standard(2)})
}

func TestEverySpellingOfAPathIsOneFile(t *testing.T) {
	a := newArchive(t, files{"Trace.pcap": nokia(1)})
	t.Chdir(a.root)
	fromRoot := strings.TrimPrefix(a.path("in"), filepath.VolumeName(a.root))
	config := Config{Paths: []string{"IN", fromRoot, "in/TRACE.PCAP"}, OutDir: `In\out`}
	for range 2 {
		_, err := Run(t.Context(), config)
		must(t, err)
		a.want("in/out", files{"Trace.pcap": standard(1)})
	}
	if rows := a.rows("in/out"); len(rows) != 1 {
		t.Errorf("the journal counts %d files", len(rows))
	}
}

func TestAFileThatAViewerHasOpenIsLeftAloneUntilItIsClosed(t *testing.T) {
	a := newArchive(t, files{"a.pcap": nokia(1)})
	viewer, err := os.Open(a.path("in/a.pcap"))
	must(t, err)
	wantLook(t, a.run(inPlace), "a.pcap: skipped: another program has it open")
	a.want("in", files{"a.pcap": nokia(1)})
	must(t, viewer.Close())
	a.run(inPlace)
	a.want("in", files{"a.pcap": standard(1), "a.pcap.orig": nokia(1)})
}

func TestOutputsAreClosedToThoseWhomTheirInputShutsOut(t *testing.T) {
	const everyone = ";;;WD)"
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	must(t, err)
	allow := func(path, others string) {
		descriptor, err := windows.SecurityDescriptorFromString("D:P(A;OICI;FA;;;" + user.User.Sid.String() + ")" + others)
		must(t, err)
		file, err := windows.CreateFile(windows.StringToUTF16Ptr(path), windows.WRITE_DAC, 0, nil, windows.OPEN_EXISTING,
			windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
		must(t, err)
		must(t, windows.SetKernelObjectSecurity(file, windows.DACL_SECURITY_INFORMATION, descriptor), windows.CloseHandle(file))
	}
	for dir, config := range map[string]Config{"out": toOut, "in": inPlace} {
		a := newArchive(t, files{"open.pcap": nokia(1), "closed.pcap": nokia(2), "closed/a.pcap": nokia(3)})
		allow(a.path("in"), "(A;OICI;FRFX"+everyone)
		allow(a.path("in/open.pcap"), "(A;;FR"+everyone)
		allow(a.path("in/closed.pcap"), "")
		allow(a.path("in/closed"), "")
		if looks := looksOf(a.run(config)); looks != "" {
			t.Error(looks)
		}
		for name, isOpen := range map[string]bool{"open.pcap": true, "closed.pcap": false, "closed": false} {
			descriptor, err := windows.GetNamedSecurityInfo(a.path(dir+"/"+name), windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
			must(t, err)
			if strings.Contains(descriptor.String(), everyone) != isOpen {
				t.Errorf("%s/%s has the ACL %s", dir, name, descriptor)
			}
		}
	}
}
