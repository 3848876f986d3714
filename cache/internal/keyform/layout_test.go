package keyform

import "testing"

func expectFitsAsParse[K comparable](t *testing.T) {
	t.Helper()
	texts := []string{"", "0", "1", "2", "-1", "+1", "01", "ab", "127", "128", "256", "9223372036854775808"}
	candidates := [][]string{nil}
	for _, first := range texts {
		candidates = append(candidates, []string{first})
		for _, second := range texts {
			candidates = append(candidates, []string{first, second})
		}
	}
	for _, parts := range candidates {
		if key, want := Parse[K](parts); Fits(Layout[K](), parts) != want {
			t.Errorf("%q fits a %T: %t, want %t", parts, key, !want, want)
		}
	}
}

func TestLayoutAcceptsWhatParseDoes(t *testing.T) {
	expectFitsAsParse[int8](t)
	expectFitsAsParse[uint64](t)
	expectFitsAsParse[string](t)
	expectFitsAsParse[[2]byte](t)
	expectFitsAsParse[struct {
		on bool
		n  uint8
	}](t)
}
