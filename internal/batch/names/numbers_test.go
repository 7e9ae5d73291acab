package names

import "testing"

// Inputs of one group are named in turn. Otherwise each may take the other's new output for a file that no journal
// knows, which --force replaces.
func TestOtherFormatsShareTheGroupOfTheirOutput(t *testing.T) {
	for _, input := range []string{"d/a.erf", "d/a.etl.gz", "d/a.pkt"} {
		if groupOf(input) != groupOf("d/a.pcapng") {
			t.Errorf("%s is in the group %s", input, groupOf(input))
		}
	}
}

func TestNumberOf(t *testing.T) {
	for names, want := range map[[2]string]int{
		{"a.pcap", "a.snoop"}: 1, {"a~2.pcap", "a.snoop"}: 2, {"b.pcap", "a.snoop"}: 0,
		{"a.pcapng", "a.erf"}: 1, {"a~3.pcapng", "a.erf"}: 3, {"a.erf~2", "a.erf"}: 2,
	} {
		if got := numberOf(names[0], names[1]); got != want {
			t.Errorf("%q: %d", names, got)
		}
	}
}
