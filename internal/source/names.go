package source

import (
	"errors"
	"strings"

	"github.com/freshet-cache/freshet/internal/sqlname"
)

// AddTables watches the tables in a list such as `users, shop."Order, old"`.
func (s *Source) AddTables(list string) error {
	for _, name := range items(list) {
		if _, err := sqlname.ParseTable(name); err != nil {
			return errors.New("expected table or schema.table, separated by commas; quote a name that holds a comma or a dot")
		}
		s.tables = append(s.tables, name)
	}
	return nil
}

// AddColumns watches the columns in a list such as "users.country, shop.orders.status".
func (s *Source) AddColumns(list string) error {
	for _, name := range items(list) {
		parts := split(name, '.')
		last := len(parts) - 1
		table, column := strings.Join(parts[:last], "."), parts[last]
		if _, err := sqlname.ParseTable(table); err != nil || column == "" {
			return errors.New("expected table.column or schema.table.column, separated by commas")
		}
		s.Watch(table, column)
	}
	return nil
}

// Watch watches columns of a table.
func (s *Source) Watch(table string, columns ...string) {
	if s.columns == nil {
		s.columns = make(map[string][]string)
	}
	s.columns[table] = append(s.columns[table], columns...)
}

// items returns none for an empty list, with which a flag overrides its variable.
func items(list string) []string {
	if strings.TrimSpace(list) == "" {
		return nil
	}
	return split(list, ',')
}

var closers = map[byte]byte{'"': '"', '`': '`', '[': ']'}

// split cuts list at each separator outside a quoted name, and trims the parts.
func split(list string, separator byte) (parts []string) {
	var closer byte // of the quotes that are open
	start, nameStarts := 0, true
	for i := 0; i < len(list); i++ {
		switch c := list[i]; {
		case closer != 0 && c == closer && i+1 < len(list) && list[i+1] == closer:
			i++
		case closer != 0 && c == closer:
			closer = 0
		case closer != 0, c == ' ', c == '\t', c == '\n':
		case c == separator:
			parts, start, nameStarts = append(parts, strings.TrimSpace(list[start:i])), i+1, true
		case nameStarts:
			closer, nameStarts = closers[c], false
		default:
			nameStarts = c == '.'
		}
	}
	return append(parts, strings.TrimSpace(list[start:]))
}
