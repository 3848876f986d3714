package keyform

import (
	"slices"
	"testing"
)

func expectSpelling[K comparable](t *testing.T, key K, want ...string) {
	t.Helper()
	parts := Spell(key)
	if got, ok := Parse[K](parts); !slices.Equal(parts, want) || !ok || got != key {
		t.Errorf("%#v is spelt %q, which is read as %#v, %v", key, parts, got, ok)
	}
}

func TestKeyIsReadBackFromItsSpelling(t *testing.T) {
	type octet uint8
	type inner struct {
		On   bool
		pair [2]int8
	}
	type outer struct {
		name string
		_    int
		inner
	}
	expectSpelling(t, int64(-1<<63), "-9223372036854775808")
	expectSpelling(t, uint64(1<<64-1), "18446744073709551615")
	expectSpelling(t, false, "0")
	expectSpelling(t, "", "")
	expectSpelling(t, "\xff\x00", "\xff\x00")
	expectSpelling(t, [3]byte{0xff}, "\xff\x00\x00")
	expectSpelling(t, [2]octet{'h', 'i'}, "hi")
	expectSpelling(t, struct{}{})
	expectSpelling(t, outer{name: "a", inner: inner{On: true, pair: [2]int8{-1, 2}}}, "a", "1", "-1", "2")
}

func TestBytesThatLookLikeAUUIDStayAsTheyAre(t *testing.T) {
	const digest = "9e107d9d372bb6826bd81d3542a419d6"
	expectSpelling(t, [32]byte([]byte(digest)), digest)
}

func expectRefusal[K comparable](t *testing.T, parts ...string) {
	t.Helper()
	if key, ok := Parse[K](parts); ok {
		t.Errorf("%q is read as %#v", parts, key)
	}
}

func TestSpellingOfAnotherTypeIsRefused(t *testing.T) {
	expectRefusal[int](t)
	expectRefusal[int](t, "1", "2")
	expectRefusal[int](t, "one")
	expectRefusal[int8](t, "128")
	expectRefusal[uint](t, "-1")
	expectRefusal[bool](t, "2")
	expectRefusal[[4]byte](t, "12345")
	expectRefusal[[4]byte](t, "123")
	expectRefusal[struct{ A, B string }](t, "a")
}
