package redisdel

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/freshet-cache/freshet/internal/sqlname"
)

// A Template says how the keys for one table's rows are written.
type Template struct {
	source, table string
	// The key is literals[0], columns[0], literals[1], and so on to a last
	// literal. A literal may be empty.
	literals, columns []string
}

// ParseTemplate reads "TABLE=KEY", such as "users=user:{id}". In KEY, {column}
// stands for a column's value, and {{ and }} for braces, so that
// "cart:{{{user_id}}}" has the user's id for its hash tag. All else is literal.
func ParseTemplate(source string) (Template, error) {
	t := Template{source: source}
	if err := t.parse(); err != nil {
		return Template{}, fmt.Errorf("key template %q: %w", source, err)
	}
	return t, nil
}

// String returns the template as it was written.
func (t Template) String() string { return t.source }

// Table returns the table's name as it was written.
func (t Template) Table() string { return t.table }

// Columns returns the columns' names as they were written, each once.
func (t Template) Columns() (columns []string) {
	for _, column := range t.columns {
		if !slices.Contains(columns, column) {
			columns = append(columns, column)
		}
	}
	return columns
}

func (t *Template) parse() error {
	// A quoted name may hold an equals sign.
	for i, r := range t.source {
		if r != '=' {
			continue
		}
		t.table = strings.TrimSpace(t.source[:i])
		if _, err := sqlname.ParseTable(t.table); err == nil {
			return t.parseKey(t.source[i+1:])
		}
	}
	return errors.New("it names no table; write TABLE=KEY, as in users=user:{id}")
}

func (t *Template) parseKey(key string) error {
	if key != strings.TrimSpace(key) {
		return errors.New("the key begins or ends with a space, which would be part of it; take the space out")
	}
	var literal strings.Builder
	for key != "" {
		switch {
		case strings.HasPrefix(key, "{{"), strings.HasPrefix(key, "}}"):
			literal.WriteByte(key[0])
			key = key[2:]
		case key[0] == '{', key[0] == '}':
			column, rest, closed := strings.Cut(key[1:], "}")
			if column = strings.TrimSpace(column); key[0] == '}' || !closed || column == "" || strings.Contains(column, "{") {
				return errors.New("a brace encloses no column's name; write {column}, or {{ and }} for the braces themselves")
			}
			t.literals, t.columns = append(t.literals, literal.String()), append(t.columns, column)
			literal.Reset()
			key = rest
		default:
			literal.WriteByte(key[0])
			key = key[1:]
		}
	}
	t.literals = append(t.literals, literal.String())
	// Nearly every key holds a separator, so {a}:{b} is as wide as {a}.
	if !strings.ContainsFunc(strings.Join(t.literals, ""), func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }) {
		return errors.New("the key has no letter or digit of its own, so a table-wide change would delete " +
			"the keys of everything else too; give it a prefix, as in user:{id}")
	}
	return nil
}
