package middleware

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// sampleWords keep to the first rows of each table, and a few ids beyond the last.
var sampleWords = vocabulary{
	"actor": {1, 2}, "film": {1, 2, 3}, "customer": {1, 2}, "rental": {1, 2}, "copy": {1, 2, 9}, "address": {5, 6},
	"store": {1, 2}, "category": {6, 11}, "films": {[]int32{1, 2}, []int64{2, 3, 1001}},
	"name": {"SMITH", "smith", "JOHNSON", "WAHLBERG"}, "title": {"ACADEMY DINOSAUR", "academy dinosaur", "ACE GOLDFINGER"},
	"rating": {"G", "PG", "NC-17"}, "n": {11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29},
}

func TestQueriesMatchTheBareDriverOnPagila(t *testing.T) {
	schema, data := unzip(t, "pagila-schema"), unzip(t, "pagila-data")
	s := newSite(t, servers.Postgres)
	conn, err := pgconn.Connect(t.Context(), s.dsn)
	must(t, err)
	defer conn.Close(t.Context())
	// The dump's rows need no check against their foreign keys.
	must(t, conn.Exec(t.Context(), schema+"; SET session_replication_role = replica").Close())
	for _, table := range strings.Split(data, "\nCOPY ")[1:] {
		target, rows, _ := strings.Cut(table[:strings.Index(table, "\\.\n")], "\n")
		_, err := conn.CopyFrom(t.Context(), strings.NewReader(rows), "COPY "+target)
		must(t, err)
	}
	// Without the old values of a row, a look-up by another column than the key cannot outlive an update.
	for _, table := range []string{"actor", "customer", "film", "inventory", "rental"} {
		servers.Exec(t, s.DB(), "ALTER TABLE "+table+" REPLICA IDENTITY FULL")
	}
	servers.Exec(t, s.DB(), "CREATE INDEX ON rental (customer_id)", "CREATE INDEX ON payment (customer_id)", "ANALYZE")
	s.follow(t)
	differ(t, s, sampleWords, "sample", "sample-pagila")
}

func TestQueriesMatchTheBareDriverOnSakila(t *testing.T) {
	script := unzip(t, "sakila-schema") + unzip(t, "sakila-data")
	s := newSite(t, servers.MariaDB)
	loader, err := sql.Open("mysql", s.dsn+"?multiStatements=true")
	must(t, err)
	defer loader.Close()
	// The server finds the end of a routine by itself, and does not know the client's DELIMITER.
	delimiters := regexp.MustCompile(`(?m)^DELIMITER .*$`)
	servers.Exec(t, loader, strings.NewReplacer(";;", ";", "$$", ";", "END //", "END;").Replace(delimiters.ReplaceAllString(script, "")))
	s.dsn = strings.TrimSuffix(s.dsn, "freshet") + "sakila"
	s.follow(t)
	differ(t, s, sampleWords, "sample", "sample-sakila")
}

func unzip(t *testing.T, name string) string {
	folder := os.Getenv("FRESHET_TESTDATA")
	if folder == "" {
		t.Skip("FRESHET_TESTDATA is not set")
	}
	zipped, err := os.ReadFile(filepath.Join(folder, "schemas", name+".sql.gz"))
	must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(zipped))
	must(t, err)
	var script strings.Builder
	_, err = io.Copy(&script, reader)
	must(t, err)
	return script.String()
}
