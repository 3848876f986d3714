package listpack

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func xs(n int) string { return strings.Repeat("x", n) }

// Files hold these bytes: changing one needs a new version of the file format.
var golden = []struct{ value, entry string }{
	{"0", "\x00"},
	{"127", "\x7f"},
	{"128", "\xe0\x80\xe0"},
	{"4095", "\xef\xff\xef"},
	{"-1", "\xff\xff\xff"},
	{"-4096", "\xf0\x00\xf0"},
	{"4096", "\xd1\x00\x10\xd1"},
	{"-4097", "\xd1\xff\xef\xd1"},
	{"-32768", "\xd1\x00\x80\xd1"},
	{"32768", "\xd2\x00\x80\x00\xd2"},
	{"4294967296", "\xd4\x00\x00\x00\x00\x01\xd4"},
	{"-9223372036854775808", "\xd7\x00\x00\x00\x00\x00\x00\x00\x80\xd7"},
	{"", "\x80\x80"},
	{"007", "\x83007\x83"},
	{xs(79), "\xcf" + xs(79) + "\xcf"},
	{xs(80), "\xd8\x50" + xs(80) + "\x50\xd8"},
	{xs(256), "\xd9\x00\x01" + xs(256) + "\x00\x01\xd9"},
	{xs(65536), "\xda\x00\x00\x01" + xs(65536) + "\x00\x00\x01\xda"},
}

var invalid = map[string]string{
	"short string cut":         "\x83ab",
	"tags differ":              "\x81a\x82",
	"integer cut":              "\xd2\x00\x80",
	"size cut":                 "\xd9\x00",
	"size past the end":        "\xd8\x51" + xs(80) + "\x51\xd8",
	"size overflows":           "\xdf" + strings.Repeat("\xff", 16) + "\xdf",
	"sizes differ":             "\xd8\x50" + xs(80) + "\x51\xd8",
	"size too wide":            "\xd9\x50\x00" + xs(80) + "\x50\x00\xd9",
	"short string as long":     "\xd8\x01a\x01\xd8",
	"integer as text":          "\x8212\x82",
	"7-bit integer in 13 bits": "\xe0\x05\xe0",
	"integer too wide":         "\xd2\x00\x10\x00\xd2",
	"unused tag":               "\xd0\x80\xd0",
}

func TestFormatStaysAsFilesHoldIt(t *testing.T) {
	for _, g := range golden {
		if got := Pack(nil).Append(g.value); string(got) != g.entry || Size(g.value) != len(g.entry) {
			t.Errorf("%.20q is written as %.20x, want %.20x", g.value, got, g.entry)
		}
		p, count, err := Load([]byte(g.entry))
		if err != nil || count != 1 || p.At(0) != g.value || p.Prev(len(p)) != 0 {
			t.Errorf("%.20x is not read as %.20q: %v", g.entry, g.value, err)
		}
	}
}

func TestLoadRefusesDamageAndNamesItsPlace(t *testing.T) {
	for name, entry := range invalid {
		if _, _, err := Load([]byte("\x01\x02" + entry)); err == nil || !strings.Contains(err.Error(), "byte 2 ") {
			t.Errorf("%s: error %v", name, err)
		}
	}
}

func FuzzLoadAcceptsOnlyWhatAppendWrites(f *testing.F) {
	for _, g := range golden[:len(golden)-1] {
		f.Add([]byte(g.entry + "\x01"))
	}
	for _, entry := range invalid {
		f.Add([]byte(entry))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, count, err := Load(slices.Clip(data))
		if err != nil {
			return
		}
		entries := slices.Collect(p.Values(0))
		if len(entries) != count || p.Skip(len(p), -count) != 0 || !bytes.Equal(Pack(nil).Append(entries...), data) {
			t.Fatalf("accepted %x as %q", data, entries)
		}
	})
}
