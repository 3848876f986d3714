package intset

import (
	"flag"
	"maps"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "40", "rapid.steps": "60"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func members(s Set) (all []int64) {
	for i := range s.Len() {
		all = append(all, s.At(i))
	}
	return all
}

func TestSetBehavesAsAMap(t *testing.T) {
	numbers := rapid.Custom(func(t *rapid.T) int64 {
		edge := rapid.SampledFrom([]int64{0, 10, 1 << 15, -1 << 15, 1 << 31, -1 << 31, -1 << 63}).Draw(t, "edge")
		return edge + rapid.Int64Range(-2, 2).Draw(t, "beside")
	})
	rapid.Check(t, func(t *rapid.T) {
		var s Set
		var changed bool
		model := map[int64]bool{}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				n := numbers.Draw(t, "n")
				if s, changed = s.Add(n); changed == model[n] || !s.Has(n) {
					t.Fatalf("Add = %t, then Has = %t", changed, s.Has(n))
				}
				model[n] = true
			},
			"remove": func(t *rapid.T) {
				n := numbers.Draw(t, "n")
				if s, changed = s.Remove(n); changed != model[n] || s.Has(n) {
					t.Fatalf("Remove = %t, then Has = %t", changed, s.Has(n))
				}
				delete(model, n)
			},
			"reload": func(t *rapid.T) {
				loaded, err := Load(s)
				if err != nil {
					t.Fatal(err)
				}
				clear(s)
				s = loaded
			},
			"": func(t *rapid.T) {
				if got, want := members(s), slices.Sorted(maps.Keys(model)); !slices.Equal(got, want) {
					t.Fatalf("holds %d, want %d", got, want)
				}
			},
		})
	})
}

func TestMemoryFollowsTheMembersUpAndDown(t *testing.T) {
	var s Set
	for i := range int64(1024) {
		if i < 512 {
			s, _ = s.Add(i)
		} else {
			s, _ = s.Remove(i - 512)
		}
		if cap(s) > 3*s.Len()+16 {
			t.Fatalf("%d members hold %d bytes", s.Len(), cap(s))
		}
	}
}

// Files hold these bytes: changing one needs a new version of the file format.
var golden = []struct {
	added int64
	bytes string
}{
	{32767, "\x02\xff\x7f"},
	{-32768, "\x02\x00\x80\xff\x7f"},
	{32768, "\x04\x00\x80\xff\xff\xff\x7f\x00\x00\x00\x80\x00\x00"},
	{-1 << 32, "\x08\x00\x00\x00\x00\xff\xff\xff\xff\x00\x80\xff\xff\xff\xff\xff\xff" +
		"\xff\x7f\x00\x00\x00\x00\x00\x00\x00\x80\x00\x00\x00\x00\x00\x00"},
}

var invalid = []string{"\x00", "\x02", "\x03abc", "\x02a", "\x04abcdef", "\x02aaaa", "\x02\x01\x00\xff\xff"}

func TestFormatStaysAsFilesHoldIt(t *testing.T) {
	var s Set
	for _, g := range golden {
		if s, _ = s.Add(g.added); string(s) != g.bytes {
			t.Errorf("after adding %d: %x, want %x", g.added, s, g.bytes)
		}
	}
}

func TestLoadRefusesDamage(t *testing.T) {
	for _, data := range invalid {
		if _, err := Load([]byte(data)); err == nil {
			t.Errorf("accepted %x", data)
		}
	}
}

func FuzzLoadedSetFindsItsMembers(f *testing.F) {
	for _, g := range golden {
		f.Add([]byte(g.bytes))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, _ := Load(data)
		for _, n := range members(s) {
			if !s.Has(n) {
				t.Fatalf("%x lacks its member %d", data, n)
			}
		}
	})
}
