package myanalysis

import (
	"testing"

	driver "github.com/go-sql-driver/mysql"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const createUsers = "CREATE TABLE users (id INT PRIMARY KEY, email VARCHAR(50) UNIQUE)"

func TestStatementsAreReadUnderTheSessionsSettings(t *testing.T) {
	t.Parallel()
	r := newRig(t, shared.Get(t).NewDatabase(t), createUsers)
	const all = "SELECT * FROM users"
	for _, c := range []struct{ setup, text, want string }{
		{"SET sql_mode = ''", all + ` WHERE email = "email"`, "users(email)"},
		{"SET sql_mode = 'ANSI_QUOTES'", all + ` WHERE email = "email"`, "users"},
		{"SET sql_mode = 'ANSI'", `SELECT count (*) FROM "users" WHERE "id" = ?`, "users(id)"},
		{"SET sql_mode = 'PIPES_AS_CONCAT'", all + " WHERE id = 1 || id = 2", "users"},
		{"SET sql_mode = ''", all + ` WHERE id = 1 AND email > '\' OR 1 -- '`, "users(id)"},
		{"SET sql_mode = 'NO_BACKSLASH_ESCAPES'", all + ` WHERE id = 1 AND email > '\' OR 1 -- '`, "users"},
		{"SET sql_mode = 'HIGH_NOT_PRECEDENCE'", all + " WHERE NOT id = 1", "users"},
		{"SET sql_mode = 'ORACLE'", all, "not: ORACLE"},
		{"SET sql_auto_is_null = 1", all + " WHERE id IS NULL", "not: sql_auto_is_null"},
		{"SET sql_select_limit = 0", all + " WHERE email = ?", "users(email)"},
		{"SET NAMES latin1", all + " WHERE id = ? AND email = ?", "users(id)"},
		{"SET NAMES latin1", all + " WHERE email = 'é'", "not: UTF-8"},
		{"SET NAMES gbk", all, "not: character set"},
		{"SET autocommit = 0", all, "not: autocommit"},
		{"BEGIN", all, "not: transaction"},
		{"SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED", all, "not: uncommitted"},
		{"SET system_versioning_asof = '2020-01-01'", all, "not: system_versioning_asof"},
		{"CREATE TEMPORARY TABLE users (id INT)", all, "not: temporary table"},
		{"USE information_schema", "SELECT * FROM tables", "not: system schema"},
	} {
		t.Run(c.setup, func(t *testing.T) {
			db := r.open(t, nil)
			_, err := db.ExecContext(t.Context(), c.setup)
			must(t, err)
			expect(t, db, c.text, c.want)
			must(t, db.Close())
		})
	}
}

func TestNamesAreFoldedWhereTheServerFoldsThem(t *testing.T) {
	t.Parallel()
	d := servers.New(t, servers.MariaDB, "lower-case-table-names=1").NewDatabase(t)
	r := newRig(t, d, createUsers, "CREATE VIEW Mixed AS SELECT id FROM Users")
	db := r.open(t, nil)
	expect(t, db, "SELECT * FROM USERS U WHERE u.ID = ?", "users(id)")
	expect(t, db, "SELECT * FROM MIXED WHERE mixed.id = ?", "users(id)")
	r.alter(t, "ALTER VIEW mixed AS SELECT email AS id FROM users")
	expect(t, db, "SELECT * FROM MIXED WHERE mixed.id = ?", "users(email)")
}

func TestPlansFollowPrivileges(t *testing.T) {
	t.Parallel()
	d := shared.Get(t).NewDatabase(t)
	account := d.Name + "@'127.0.0.1'"
	r := newRig(t, d, createUsers, "CREATE VIEW ids AS SELECT id FROM users", "CREATE USER "+account, "GRANT SELECT ON ids TO "+account)
	db := r.open(t, func(c *driver.Config) { c.User, c.Passwd = d.Name, "" })
	for _, step := range []struct{ change, want string }{
		{"DO 0", "not: SHOW VIEW"},
		{"GRANT SHOW VIEW ON ids TO " + account, "not: cannot see"},
		{"GRANT SELECT (id) ON users TO " + account, "users(id)"},
		{"REVOKE SELECT ON ids FROM " + account, "not: SHOW VIEW"},
	} {
		r.alter(t, step.change)
		expect(t, db, "SELECT * FROM ids WHERE id = ?", step.want)
	}
}
