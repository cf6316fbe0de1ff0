package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

func inUTF16(text string, order binary.ByteOrder) string {
	encoded, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return string(encoded)
}

func describe(packets []Packet) string {
	var frames []string
	for _, packet := range packets {
		frames = append(frames, fmt.Sprintf("%x", packet.Bytes))
	}
	return strings.Join(frames, " ")
}

func TestHexAsPeoplePasteIt(t *testing.T) {
	for _, text := range []string{
		"d4000a\n00ff\n",
		"D4000A\r\n00Ff",
		"d4000a\r00ff\r",
		"\n\n  d4 00\t0a  \n \n00 ff\n\n",
		"d4:00:0a\n00-ff",
		"0xd4000a\n0X00FF",
		"{0xd4, 0x0, 0xA},\n[0x000xff];",
		`"\xd4\x00\x0a"` + "\n'00ff'",
		"d400 0a # an ACK, café\n# nothing\n00\u00a0ff\u200b\n\x1a",
		"\ufeffd4000a\n\ufeff00ff",
		inUTF16("\ufeffd4 00 0a\r\n00ff\r\n", binary.LittleEndian),
		inUTF16("\ufeffd4000a\n00ff", binary.BigEndian),
		inUTF16("d4000a\n00ff", binary.LittleEndian),
		inUTF16("d4000a\n00ff", binary.BigEndian),
	} {
		packets, err := collect(ReadHex(iotest.OneByteReader(strings.NewReader(text))))
		if got := describe(packets); got != "d4000a 00ff" || err != nil {
			t.Errorf("%q gives %s, %v", text, got, err)
		}
	}
}

func TestFaultyHexNamesItsLine(t *testing.T) {
	for line, words := range map[string]string{
		"d40":                                "odd number",
		"d4 0 0":                             "odd number",
		"0x":                                 "or none",
		"d4 O0":                              "'O' is not a hex digit",
		"xd4":                                "'x' is not a hex digit",
		"d4\x80":                             "is this a text file?",
		"0000   d4 00 00 00   ....":          "dump with offsets",
		"00000000: d400 0000":                "dump with offsets",
		"\t0x0000:  d400 0000":               "dump with offsets",
		strings.Repeat("0", maxHexLineBytes): "over the limit",
	} {
		packets, err := collect(ReadHex(strings.NewReader("aa\r\n\r\n" + line + "\r\nbb")))
		if describe(packets) != "aa" || err == nil || !strings.HasPrefix(err.Error(), "line 3") || !strings.Contains(err.Error(), words) {
			t.Errorf("%.30q gives %s, %v", line, describe(packets), err)
		}
	}
}

func TestHexLineCutByAFailedReadIsNotAFrame(t *testing.T) {
	packets, err := collect(ReadHex(io.MultiReader(strings.NewReader("aabb\nccdd"), iotest.ErrReader(errors.New("unplugged")))))
	if describe(packets) != "aabb" || err == nil {
		t.Errorf("got %s, %v", describe(packets), err)
	}
}
