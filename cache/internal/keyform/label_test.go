package keyform_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
)

type labelled struct {
	Text, More string
	Number     int16
	ID         [16]byte
	Short      [2]byte
}

func TestLabelIsReadable(t *testing.T) {
	key := labelled{Text: "zoë@example.org", More: "a:b%\n\xff", Number: -7, ID: [16]byte{0: 0xab, 15: 1}, Short: [2]byte{':', 0}}
	if got, want := keyform.Label(key), "zoë@example.org:a%3Ab%25%0A%FF:-7:ab000000-0000-0000-0000-000000000001:3a00"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestLabelParsesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key := rapid.Make[labelled]().Draw(t, "key")
		key.More = string(rapid.SliceOf(rapid.SampledFrom([]byte(":%3A\xff\x00"))).Draw(t, "awkward"))
		if got, ok := keyform.ParseLabel[labelled](keyform.Label(key)); !ok || got != key {
			t.Fatalf("%s gave %+v, %t", keyform.Label(key), got, ok)
		}
	})
}

func TestKeyHasOnlyOneLabel(t *testing.T) {
	for _, label := range []string{"", "07", "+7", "%37", "7:", "7:7", "x", "%"} {
		if key, ok := keyform.ParseLabel[int64](label); ok {
			t.Errorf("%q gave %d", label, key)
		}
	}
}
