package mirror

import "github.com/freshet-cache/freshet/binlog"

// A catalog is a binlog.Catalog in a layout that does not move with that type's fields.
type catalog struct {
	_                     struct{} `cbor:",toarray"`
	TableCase, ColumnCase binlog.Case
	Tables                []table
}

type table struct {
	_            struct{} `cbor:",toarray"`
	Schema, Name string
	Unqualified  bool
	Columns      []column
}

type column struct {
	_       struct{} `cbor:",toarray"`
	Name    string
	Kind    binlog.Kind
	Watched bool
}

func catalogOf(from *binlog.Catalog) *catalog {
	if from == nil {
		return nil
	}
	c := &catalog{TableCase: from.TableCase, ColumnCase: from.ColumnCase}
	for _, t := range from.Tables {
		saved := table{Schema: t.Name.Schema, Name: t.Name.Name, Unqualified: t.Unqualified}
		for _, col := range t.Columns {
			saved.Columns = append(saved.Columns, column{Name: col.Name, Kind: col.Kind, Watched: col.Watched})
		}
		c.Tables = append(c.Tables, saved)
	}
	return c
}

func (c *catalog) restore() *binlog.Catalog {
	restored := &binlog.Catalog{TableCase: c.TableCase, ColumnCase: c.ColumnCase, Tables: make([]binlog.Table, len(c.Tables))}
	for i, saved := range c.Tables {
		t := &restored.Tables[i]
		t.Name, t.Unqualified = binlog.TableName{Schema: saved.Schema, Name: saved.Name}, saved.Unqualified
		for _, col := range saved.Columns {
			t.Columns = append(t.Columns, binlog.Column{Name: col.Name, Kind: col.Kind, Watched: col.Watched})
		}
	}
	return restored
}
