package sweep

import (
	"slices"
	"testing"
)

func TestSplitCommand(t *testing.T) {
	for text, want := range map[string][]string{
		"  rx\t-q ":                    {"rx", "-q"},
		`"my rx" --in='a b' '' "it's"`: {"my rx", "--in=a b", "", "it's"},
		`C:\bin\rx.exe '$1 | x'`:       {`C:\bin\rx.exe`, "$1 | x"},
		"":                             nil, "rx 'a": nil, "rx | tee": nil, "rx >log": nil, "rx $HOME": nil,
	} {
		if got, err := splitCommand(text); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%s gives %q, %v", text, got, err)
		}
	}
}

func TestPSDUsAreReadAmongOtherLines(t *testing.T) {
	printed, warnings := readPSDUs([]byte("\ufeff0aFF\r\nstarting up\n\n# a comment\n01:02 03\n0x04, 0x5"))
	if len(printed) != 3 || !printed["\x0a\xff"] || !printed["\x01\x02\x03"] || !printed["\x04\x05"] || len(warnings) != 1 {
		t.Errorf("got %v with the warnings %v", printed, warnings)
	}
}
