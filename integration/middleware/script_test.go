package middleware

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// A line is one of testdata, with the first word of its heading.
type line struct {
	kind, text string
	uses       int
}

func readFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", name+".sql"))
	must(t, err)
	return string(text)
}

func readLines(t *testing.T, names ...string) (lines []*line) {
	for _, name := range names {
		var kind string
		for text := range strings.Lines(readFile(t, name)) {
			if heading, ok := strings.CutPrefix(text, "-- "); ok {
				kind, _, _ = strings.Cut(heading, ":")
			} else if text = strings.TrimSpace(text); text != "" {
				lines = append(lines, &line{kind: kind, text: text})
			}
		}
	}
	return lines
}

// A vocabulary lists the values that each placeholder may stand for.
type vocabulary map[string][]any

type statement struct {
	text string
	args []any
}

func (s statement) String() string { return fmt.Sprintf("%s %v", s.text, s.args) }

var (
	placeholder  = regexp.MustCompile(`\{(=?)([a-z]+)(\d?)\}`)
	alternatives = regexp.MustCompile(`\{[^{}]*\|[^{}]*\}`)
)

// A speller turns lines into statements.
type speller struct {
	random   *rand.Rand
	words    vocabulary
	numbered bool // parameters are $1, $2 and so on
}

func (s speller) spell(l *line) (statements []statement) {
	whole := alternatives.ReplaceAllStringFunc(l.text, func(written string) string {
		choices := strings.Split(strings.Trim(written, "{}"), "|")
		return choices[l.uses%len(choices)]
	})
	l.uses++
	chosen := make(map[string]any)
	for text := range strings.SplitSeq(whole, "; ") {
		var args []any
		numbers := make(map[string]int)
		text = placeholder.ReplaceAllStringFunc(text, func(written string) string {
			parts := placeholder.FindStringSubmatch(written)
			name, again := parts[2]+parts[3], parts[3] != ""
			if _, ok := chosen[name]; !ok || !again {
				chosen[name] = pick(s.random, s.words[parts[2]])
			}
			if parts[1] == "=" {
				return literal(chosen[name])
			}
			if !s.numbered || !again || numbers[name] == 0 {
				args = append(args, chosen[name])
				numbers[name] = len(args)
			}
			if s.numbered {
				return fmt.Sprint("$", numbers[name])
			}
			return "?"
		})
		statements = append(statements, statement{text, args})
	}
	return statements
}

func literal(value any) string {
	switch value := value.(type) {
	case nil:
		return "NULL"
	case string:
		return "'" + value + "'"
	case time.Time:
		return value.Format("'2006-01-02'")
	}
	return fmt.Sprint(value)
}
