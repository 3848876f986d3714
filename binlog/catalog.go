package binlog

import "github.com/freshet-cache/freshet/internal/sqlname"

// A Catalog describes the tables that a feed watches. It never changes once
// it has been handed out.
type Catalog struct {
	// Database is the name of the database on PostgreSQL, where the tables' names do not hold it.
	Database string
	Tables   []Table
	// TableCase and ColumnCase say how the database matches names.
	TableCase, ColumnCase Case
}

// A TableName is the exact name of a table, without quotes. Schema is the
// database's name in MySQL, and "main" in SQLite.
type TableName struct {
	Schema, Name string
}

// String returns the name for use in messages. It is not quoted for SQL.
func (n TableName) String() string {
	if n.Schema == "" {
		return n.Name
	}
	return n.Schema + "." + n.Name
}

// A Table is one watched table.
type Table struct {
	Name TableName
	// Unqualified is set if the name without its schema means this table.
	Unqualified bool
	// Columns lists every column, watched or not.
	Columns []Column
}

// A Column is one column of a watched table.
type Column struct {
	Name string
	Kind Kind
	// Watched is set if changes carry the column's values.
	Watched bool
}

// Case is a database's rule for matching a name as written with a name as stored.
type Case uint8

// The rules for names.
const (
	CaseExact   Case = iota // as written, like MySQL's tables on Linux
	CaseIgnored             // in either case, like SQLite's names and MySQL's columns
	CaseLowered             // in lower case unless quoted, like PostgreSQL; failing that, as written
)

// spellings returns the tests for a stored name, in the order in which to try them.
func (c Case) spellings() []func(written sqlname.Part, stored string) bool {
	switch c {
	case CaseIgnored:
		return []func(sqlname.Part, string) bool{sqlname.Part.Is, sqlname.Part.IsInAnyCase}
	case CaseLowered:
		return []func(sqlname.Part, string) bool{sqlname.Part.IsWhenLowered, sqlname.Part.Is}
	default:
		return []func(sqlname.Part, string) bool{sqlname.Part.Is}
	}
}

// Table finds a table by its name as people write it: with or without its
// schema, quoted or not. It returns nil if the feed does not watch that table.
func (c *Catalog) Table(written string) *Table {
	name, err := sqlname.ParseTable(written)
	if err != nil {
		return nil
	}
	for _, matches := range c.TableCase.spellings() {
		for i := range c.Tables {
			t := &c.Tables[i]
			inSchema := t.Unqualified
			if name.Schema.Text != "" {
				inSchema = matches(name.Schema, t.Name.Schema)
			}
			if inSchema && matches(name.Table, t.Name.Name) {
				return t
			}
		}
	}
	return nil
}

// Column finds a column of t by its name as people write it, or returns nil.
func (c *Catalog) Column(t *Table, written string) *Column {
	name := sqlname.ParseColumn(written)
	for _, matches := range c.ColumnCase.spellings() {
		for i := range t.Columns {
			if matches(name, t.Columns[i].Name) {
				return &t.Columns[i]
			}
		}
	}
	return nil
}
