package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
)

type catalog struct {
	Version    int     `json:"version"`
	Database   string  `json:"database,omitempty"`
	TableCase  string  `json:"table_case"`
	ColumnCase string  `json:"column_case"`
	Tables     []table `json:"tables"`
}

type table struct {
	Schema      string   `json:"schema"`
	Name        string   `json:"name"`
	Unqualified bool     `json:"unqualified,omitempty"`
	Columns     []column `json:"columns"`
}

// A column converts to a binlog.Column.
type column struct {
	Name    string      `json:"name"`
	Kind    binlog.Kind `json:"kind,omitempty"`
	Watched bool        `json:"watched,omitempty"`
}

var caseNames = []string{binlog.CaseExact: "exact", binlog.CaseIgnored: "ignored", binlog.CaseLowered: "lowered"}

// EncodeCatalog returns c as JSON.
func EncodeCatalog(c *binlog.Catalog) []byte {
	out := catalog{Version: Version, Database: c.Database, TableCase: caseNames[c.TableCase], ColumnCase: caseNames[c.ColumnCase], Tables: []table{}}
	for _, t := range c.Tables {
		columns := make([]column, len(t.Columns))
		for i, c := range t.Columns {
			columns[i] = column(c)
		}
		out.Tables = append(out.Tables, table{Schema: t.Name.Schema, Name: t.Name.Name, Unqualified: t.Unqualified, Columns: columns})
	}
	return encode(out)
}

// CatalogID returns the name by which messages refer to an encoded catalog.
func CatalogID(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:8])
}

// DecodeCatalog undoes EncodeCatalog.
func DecodeCatalog(data []byte) (*binlog.Catalog, error) {
	var in catalog
	err := json.Unmarshal(data, &in)
	tableCase, columnCase := slices.Index(caseNames, in.TableCase), slices.Index(caseNames, in.ColumnCase)
	if err != nil || in.Version != Version || tableCase < 0 || columnCase < 0 {
		return nil, ErrUnreadable
	}
	out := &binlog.Catalog{Database: in.Database, TableCase: binlog.Case(tableCase), ColumnCase: binlog.Case(columnCase)}
	for _, t := range in.Tables {
		columns := make([]binlog.Column, len(t.Columns))
		for i, c := range t.Columns {
			columns[i] = binlog.Column(c)
		}
		name := binlog.TableName{Schema: t.Schema, Name: t.Name}
		out.Tables = append(out.Tables, binlog.Table{Name: name, Unqualified: t.Unqualified, Columns: columns})
	}
	return out, nil
}

// encode is for structs of strings, numbers and booleans, with which it cannot fail.
func encode[T catalog | BarrierRequest | BarrierAnswer](value T) []byte {
	data, _ := json.Marshal(value)
	return data
}
