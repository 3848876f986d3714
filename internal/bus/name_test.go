package bus

import (
	"strings"
	"testing"
)

func TestVersion1Names(t *testing.T) {
	name, err := ParseName("")
	got := strings.Join([]string{name.Changes(), name.Invalidations(), name.Barrier(), name.Log(), name.Bucket(), catalogKey("ab12", 3)}, " ")
	const want = "freshet.default.changes freshet.default.invalidations freshet.default.barrier FRESHET_LOG_default freshet_default catalog.a.3"
	if err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestNameCannotReachIntoAnotherSubject(t *testing.T) {
	for _, text := range []string{"a.b", "*", ">", "a b", "a\n", "a/b", "Shop", "é", strings.Repeat("a", 33)} {
		if name, err := ParseName(text); err == nil {
			t.Errorf("%q is accepted as %q", text, name)
		}
	}
}
