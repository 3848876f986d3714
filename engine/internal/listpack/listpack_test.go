package listpack

import (
	"flag"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "40", "rapid.steps": "40"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

var values = rapid.OneOf(
	rapid.SampledFrom([]string{"", "a", "ba", "ca", "0", "-0", "07", "+7", "-", "300", "301", "70000", "70001"}),
	rapid.Custom(func(t *rapid.T) string {
		edge := int64(1) << rapid.IntRange(0, 63).Draw(t, "bit") * rapid.SampledFrom([]int64{1, -1}).Draw(t, "sign")
		return strconv.FormatInt(edge+rapid.Int64Range(-1, 1).Draw(t, "beside"), 10)
	}),
	rapid.Custom(func(t *rapid.T) string {
		size := rapid.SampledFrom([]int{1, 78, 79, 254, 255}).Draw(t, "size")
		return strings.Repeat("\xd8", size) + string([]byte{rapid.Byte().Draw(t, "last")})
	}),
)

func TestPackBehavesAsASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var p Pack
		var model []string
		place := func(t *rapid.T, entries int) (i, pos int) {
			if len(model) < entries {
				t.Skip()
			}
			i = rapid.IntRange(0, len(model)-entries).Draw(t, "index")
			return i, p.Seek(i, len(model))
		}
		t.Repeat(map[string]func(*rapid.T){
			"insert": func(t *rapid.T) {
				i, pos := place(t, 0)
				added := rapid.SliceOfN(values, 0, 8).Draw(t, "values")
				p, model = p.Insert(pos, added...), slices.Insert(model, i, added...)
			},
			"join": func(*rapid.T) {
				if len(model) < 20 {
					p, model = p.Join(p), append(model, model...)
				}
			},
			"replace": func(t *rapid.T) {
				i, pos := place(t, 1)
				model[i] = values.Draw(t, "value")
				p = p.Replace(pos, model[i])
			},
			"delete": func(t *rapid.T) {
				i, pos := place(t, 0)
				n := rapid.IntRange(0, len(model)-i).Draw(t, "n")
				p, model = p.Delete(pos, n), slices.Delete(model, i, i+n)
			},
			"remove": func(t *rapid.T) {
				i, pos := place(t, 1)
				v, n := rapid.SampledFrom(model).Draw(t, "value"), rapid.IntRange(0, 3).Draw(t, "n")
				p = p.Remove(pos, v, n)
				for ; n > 0 && slices.Contains(model[i:], v); n-- {
					i += slices.Index(model[i:], v)
					model = slices.Delete(model, i, i+1)
				}
			},
			"find and compare": func(t *rapid.T) {
				i, pos := place(t, 1)
				v := rapid.OneOf(values, rapid.SampledFrom(model)).Draw(t, "value")
				if got, want := p.Compare(pos, v), strings.Compare(model[i], v); got != want {
					t.Fatalf("Compare = %d, want %d", got, want)
				}
				stride, want := rapid.IntRange(1, 3).Draw(t, "stride"), -1
				for ; i < len(model) && want < 0; i += stride {
					if model[i] == v {
						want = p.Skip(0, i)
					}
				}
				if got := p.Find(pos, v, stride); got != want {
					t.Fatalf("Find = %d, want %d", got, want)
				}
			},
			"": func(t *rapid.T) {
				if got := slices.Collect(p.Values(0)); !slices.Equal(got, model) {
					t.Fatalf("holds %q, want %q", got, model)
				}
				if pos := p.Skip(len(p), -len(model)); pos != 0 {
					t.Fatalf("walking back ends at %d", pos)
				}
				if _, count, err := Load(p); err != nil || count != len(model) {
					t.Fatalf("Load = %d, %v, want %d", count, err, len(model))
				}
				if cap(p) > len(p)*3/2+16 {
					t.Fatalf("%d bytes hold on to %d", len(p), cap(p))
				}
			},
		})
	})
}

func TestFindTellsApartEntriesWithTheSameTag(t *testing.T) {
	long := strings.Repeat("x", 100)
	entries := []string{"ab", "bb", "ba", "300", "301", "70000", "70001", long + "a", long + "b", "", "5"}
	p := Pack(nil).Append(entries...)
	for i, v := range entries {
		if got, want := p.Find(0, v, 1), p.Skip(0, i); got != want {
			t.Errorf("Find(%q) = %d, want %d", v, got, want)
		}
	}
}

func FuzzParseIntAcceptsOnlyWhatFormatIntWrites(f *testing.F) {
	for _, s := range []string{
		"", "-", "0", "-0", "00", "01", "-01", "+1", "-1", " 1", "1 ", "1:", "1/", "1.0", "1_0",
		strconv.FormatInt(math.MaxInt64, 10), strconv.FormatInt(math.MinInt64, 10),
		"9223372036854775808", "-9223372036854775809", "18446744073709551617",
	} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		want, err := strconv.ParseInt(s, 10, 64)
		canonical := err == nil && strconv.FormatInt(want, 10) == s
		if got, ok := ParseInt(s); ok != canonical || ok && got != want {
			t.Fatalf("ParseInt(%q) = %d, %t", s, got, ok)
		}
	})
}
