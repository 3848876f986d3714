// Package samples reads the public test data in the folder that FRESHET_TESTDATA
// names, and loads the Pagila and Sakila databases. Without that folder a test is skipped.
package samples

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

	mysqldriver "github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// Require skips the test if there is no data, so that it starts no server in vain.
func Require(t testing.TB) (folder string) {
	t.Helper()
	if folder = os.Getenv("FRESHET_TESTDATA"); folder == "" {
		t.Skip("FRESHET_TESTDATA is not set")
	}
	return folder
}

// File returns the content of a file, such as "binlogs/name".
func File(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(Require(t), name))
	check(t, err)
	return content
}

// Script returns a part of a dump, such as "pagila-schema".
func Script(t testing.TB, name string) string {
	t.Helper()
	unzipped, err := gzip.NewReader(bytes.NewReader(File(t, "schemas/"+name+".sql.gz")))
	check(t, err)
	script, err := io.ReadAll(unzipped)
	check(t, err)
	return string(script)
}

// LoadPagila fills an empty PostgreSQL database.
func LoadPagila(t testing.TB, dsn string) {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), dsn)
	check(t, err)
	defer conn.Close(t.Context())
	// The dump's rows need no check against their foreign keys.
	check(t, conn.Exec(t.Context(), Script(t, "pagila-schema")+"; SET session_replication_role = replica").Close())
	for _, table := range strings.Split(Script(t, "pagila-data"), "\nCOPY ")[1:] {
		target, rest, _ := strings.Cut(table, "\n")
		rows, _, _ := strings.Cut(rest, "\\.\n")
		_, err := conn.CopyFrom(t.Context(), strings.NewReader(rows), "COPY "+target)
		check(t, err)
	}
}

// LoadSakila makes the database "sakila" on a MariaDB server, and returns its DSN.
func LoadSakila(t testing.TB, dsn string) string {
	t.Helper()
	config, err := mysqldriver.ParseDSN(dsn)
	check(t, err)
	loading := config.Clone()
	loading.MultiStatements = true
	db, err := sql.Open("mysql", loading.FormatDSN())
	check(t, err)
	defer db.Close()
	// The server finds the end of a routine by itself, and does not know the client's DELIMITER.
	script := regexp.MustCompile(`(?m)^DELIMITER .*$`).ReplaceAllString(Script(t, "sakila-schema")+Script(t, "sakila-data"), "")
	servers.Exec(t, db, strings.NewReplacer(";;", ";", "$$", ";", "END //", "END;").Replace(script))
	config.DBName = "sakila"
	return config.FormatDSN()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
