package main

import (
	"github.com/freshet-cache/freshet/internal/cli"
	"github.com/freshet-cache/freshet/internal/source"
)

// sourceFlags are those of every command that reads a database.
func sourceFlags(src *source.Source) []cli.Flag {
	return []cli.Flag{{
		Name: "source", Value: "DSN", Required: true, Set: src.SetDSN,
		Help: `The database. The variable keeps a password out of the list of processes.
  postgres://user:password@host:5432/database
  host=… user=… password=… dbname=…
  mysql://user:password@host:3306/database
  user:password@tcp(host:3306)/database`,
	}, {
		Name: "tables", Value: "LIST", Set: src.AddTables,
		Help: "The tables to watch, as in users,shop.orders.\nBy default, every table of the default schema that is safe to watch.",
	}, {
		Name: "columns", Value: "LIST", Set: src.AddColumns,
		Help: "Columns to watch beyond the indexed ones, as in users.country,shop.orders.status.",
	}, {
		Name: "publication", Value: "NAME", Set: cli.Text(&src.Publication),
		Help: "PostgreSQL: a publication that an administrator made. By default the feed keeps its own.",
	}}
}

func slotFlag(src *source.Source) cli.Flag {
	return cli.Flag{
		Name: "slot", Value: "NAME", Set: cli.Text(&src.Slot),
		Help: "PostgreSQL: the durable replication slot. The default is freshet_NAME_DATABASE.",
	}
}
