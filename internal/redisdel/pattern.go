package redisdel

import (
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"
)

// maxValueBytes bounds a value in a pattern. A longer one counts as unknown.
const maxValueBytes = 4 << 10

// A pattern describes keys twice: roughly for Redis, whose globs cannot say
// "digits only", and exactly for what Redis then returns.
type pattern struct {
	glob, exact string
}

var globEscaper = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`)

// pattern fits the keys for values, in which nil stands for any value.
func (r *rule) pattern(values [][]string) pattern {
	p := pattern{glob: globEscaper.Replace(r.literals[0]), exact: `(?s)^` + quote(r.literals[0])}
	for i, spelt := range values {
		glob, exact := "*", shape(r.columns[i].Kind)
		if len(spelt) > 0 && len(spelt[0]) <= maxValueBytes {
			quoted := make([]string, len(spelt))
			for j, value := range spelt {
				quoted[j] = quote(value)
			}
			if exact = strings.Join(quoted, "|"); len(spelt) == 1 {
				glob = globEscaper.Replace(spelt[0])
			}
		}
		p.glob += glob + globEscaper.Replace(r.literals[i+1])
		p.exact += "(?:" + exact + ")" + quote(r.literals[i+1])
	}
	p.exact += "$"
	return p
}

// A sieve holds the exact forms of several patterns.
type sieve []*regexp.Regexp

func newSieve(patterns []pattern) (s sieve, err error) {
	s = make(sieve, len(patterns))
	for i, p := range patterns {
		if s[i], err = regexp.Compile(p.exact); err != nil {
			// The error would quote row data.
			return nil, errors.New("the key is too long to search for; shorten its template")
		}
	}
	return s, nil
}

func (s sieve) fits(key string) bool {
	key = runeForEachByte(key)
	for _, exact := range s {
		if exact.MatchString(key) {
			return true
		}
	}
	return false
}

func quote(text string) string { return regexp.QuoteMeta(runeForEachByte(text)) }

// runeForEachByte lets regexp, which reads UTF-8, match keys, which are bytes.
func runeForEachByte(text string) string {
	runes := make([]byte, 0, len(text))
	for _, b := range []byte(text) {
		runes = utf8.AppendRune(runes, rune(b))
	}
	return string(runes)
}
