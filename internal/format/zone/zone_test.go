package zone

import (
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	summer := time.Date(2005, time.July, 3, 12, 0, 0, 0, time.UTC)
	for name, minutes := range map[string]int{
		"Europe/Berlin": 120, "America/Los_Angeles": -420, "utc": 0, "+02:00": 120, "-03:30": -210, "+0545": 345, "-8": -480,
	} {
		location, err := Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		if _, seconds := summer.In(location).Zone(); seconds != 60*minutes {
			t.Errorf("%s is %d seconds east, want %d minutes", name, seconds, minutes)
		}
	}
	if location, _ := Parse("local"); location != time.Local {
		t.Errorf("local is %v", location)
	}
	for _, name := range []string{"", "Mars/Olympus", "+15:00", "+02:60", "+", "../../etc/passwd"} {
		if _, err := Parse(name); err == nil {
			t.Errorf("%q is taken", name)
		}
	}
}
