package batch_test

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/windows"

	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

func TestAFileThatAViewerHasOpenIsLeftAloneUntilItIsClosed(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Nokia(1)})
	viewer, err := os.Open(a.Path("in/a.pcap"))
	Must(t, err)
	WantLook(t, a.Run(InPlace), "a.pcap: skipped: another program has it open")
	a.Want("in", Files{"a.pcap": Nokia(1)})
	Must(t, viewer.Close())
	a.Run(InPlace)
	a.Want("in", Files{"a.pcap": Standard(1), "a.pcap.orig": Nokia(1)})
}

func TestOutputsAreClosedToThoseWhomTheirInputShutsOut(t *testing.T) {
	const everyone = ";;;WD)"
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	Must(t, err)
	allow := func(path, others string) {
		descriptor, err := windows.SecurityDescriptorFromString("D:P(A;OICI;FA;;;" + user.User.Sid.String() + ")" + others)
		Must(t, err)
		file, err := windows.CreateFile(windows.StringToUTF16Ptr(path), windows.WRITE_DAC, 0, nil, windows.OPEN_EXISTING,
			windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
		Must(t, err)
		Must(t, windows.SetKernelObjectSecurity(file, windows.DACL_SECURITY_INFORMATION, descriptor))
		Must(t, windows.CloseHandle(file))
	}
	for dir, config := range map[string]batch.Config{"out": ToOut, "in": InPlace} {
		a := NewSite(t, Files{"open.pcap": Nokia(1), "closed.pcap": Nokia(2), "closed/a.pcap": Nokia(3)})
		allow(a.Path("in"), "(A;OICI;FRFX"+everyone)
		allow(a.Path("in/open.pcap"), "(A;;FR"+everyone)
		allow(a.Path("in/closed.pcap"), "")
		allow(a.Path("in/closed"), "")
		if looks := LooksOf(a.Run(config)); looks != "" {
			t.Error(looks)
		}
		for name, isOpen := range map[string]bool{"open.pcap": true, "closed.pcap": false, "closed": false} {
			path := a.Path(dir + "/" + name)
			descriptor, err := windows.GetNamedSecurityInfo(path, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
			Must(t, err)
			if strings.Contains(descriptor.String(), everyone) != isOpen {
				t.Errorf("%s/%s has the ACL %s", dir, name, descriptor)
			}
		}
	}
}
