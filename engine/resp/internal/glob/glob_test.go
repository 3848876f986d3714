package glob_test

import (
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/engine/resp/internal/glob"
)

func TestPatternsMatchAsInRedis(t *testing.T) {
	for _, c := range []struct{ pattern, matches, misses string }{
		{"h?llo", "hello", "hllo"},
		{"h*llo", "hllo", "hellox"},
		{"*a*b", "xaxaxb", "xaxbx"},
		{"h[ae]llo", "hallo", "hillo"},
		{"h[^e]llo", "hallo", "hello"},
		{"[c-a]", "b", "d"},
		{`[\]]`, "]", `\`},
		{`\*`, "*", "a"},
		{`a\`, `a\`, "a"},
		{"[ab", "b", "[ab"},
		{"a**", "a", ""},
		{"??", "é", "éé"},
		{"", "", "a"},
	} {
		if !glob.Match(c.pattern, c.matches) || glob.Match(c.pattern, c.misses) {
			t.Errorf("%q must match %q and not %q", c.pattern, c.matches, c.misses)
		}
		for i := range len(c.matches) + 1 {
			if !glob.CanBegin(c.pattern, c.matches[:i]) {
				t.Errorf("%q rules out the prefix %q", c.pattern, c.matches[:i])
			}
		}
	}
}

func TestPrefixThatCannotMatchIsRuledOut(t *testing.T) {
	for _, pattern := range []string{"user:*", "fresh", "[^f]*", ""} {
		if glob.CanBegin(pattern, "freshet:") {
			t.Errorf("%q is not ruled out", pattern)
		}
	}
}

// A matcher that tried every star again would not end.
func TestManyStarsEnd(t *testing.T) {
	if glob.Match(strings.Repeat("a*", 200)+"b", strings.Repeat("a", 2000)) {
		t.Error("matched")
	}
}
