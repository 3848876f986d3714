package sqlite

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/integration/internal/contract"
)

const itemsTriggers = "sqlite_master WHERE type = 'trigger' AND tbl_name = 'items'"

func TestMaintenanceCausesNothing(t *testing.T) {
	d := newDatabase(t, "CREATE TABLE first (v)", createItems, "INSERT INTO items VALUES (1, 7, 'a')")
	feed := d.follow("items")
	for _, statement := range []string{
		"DROP TABLE first", "VACUUM", "ANALYZE", "REINDEX", "PRAGMA wal_checkpoint(TRUNCATE)",
		"CREATE VIEW v AS SELECT * FROM items", "CREATE TABLE o (a, b); ALTER TABLE o RENAME a TO c; ALTER TABLE o DROP b",
	} {
		d.exec(statement)
		feed.Expect(t)
	}
	d.expectLive(feed)
}

func TestRenamedTableLosesItsTriggersToItsSuccessor(t *testing.T) {
	d := newDatabase(t, createItems)
	feed := d.follow("items")
	d.exec("ALTER TABLE items RENAME TO archive", "INSERT INTO archive (id) VALUES (1)",
		"CREATE TABLE items (id INTEGER PRIMARY KEY, owner UNIQUE)", "INSERT INTO items (id) VALUES (2)")
	feed.Expect(t, "table items: schema")
	d.exec("INSERT INTO archive (id) VALUES (3)")
	d.expectLive(feed)

	d.exec("ALTER TABLE items RENAME TO gone")
	feed.Expect(t, "table items: schema")
	if n := d.count("sqlite_master WHERE type = 'trigger' AND tbl_name IN ('archive', 'gone')"); n != 0 {
		t.Errorf("%d triggers are left on tables that nobody watches", n)
	}
}

func TestRebuildThatCopiesTheTriggersIsNoticed(t *testing.T) {
	const columns = " (id INTEGER PRIMARY KEY, owner UNIQUE)"
	d := newDatabase(t, `CREATE TABLE "items"`+columns, "INSERT INTO items VALUES (1, 7)")
	feed := d.follow("items")
	triggers := column[string](d, "SELECT sql FROM "+itemsTriggers)
	d.exec("BEGIN IMMEDIATE", "CREATE TABLE next"+columns, "INSERT INTO next SELECT id, owner + 1 FROM items",
		"DROP TABLE items", "ALTER TABLE next RENAME TO items", strings.Join(triggers, ";"), "COMMIT")
	feed.Expect(t, "table items: schema")
	d.expectLive(feed)
}

func TestWatchedColumnsFollowRenamesAndIndexes(t *testing.T) {
	d := newDatabase(t, createItems)
	feed := d.follow("items")
	d.exec("ALTER TABLE items RENAME owner TO keeper", "CREATE INDEX items_note ON items (note)", "INSERT INTO items VALUES (1, 7, 'a')")
	feed.Expect(t, "table items: schema")
	d.exec("DELETE FROM items")
	feed.Expect(t, "delete items (id=1 keeper=7 note=a)")
}

func TestWatchedColumnCanBeDroppedOnceTheTriggersLetGo(t *testing.T) {
	const dropIndex, dropColumn = "DROP INDEX items_owner", "ALTER TABLE items DROP owner"
	for name, letGo := range map[string]func(*database, *contract.Follower){
		"AfterABarrier": func(d *database, feed *contract.Follower) { feed.Sync(d.t) },
		"AfterRemove": func(d *database, _ *contract.Follower) {
			must(d.t, sqlite.Remove(d.t.Context(), sqlite.Config{DB: d.DB, Tables: []string{"items"}}))
		},
		"AfterDroppingThem": func(d *database, _ *contract.Follower) {
			d.exec(column[string](d, "SELECT 'DROP TRIGGER ' || name FROM "+itemsTriggers)...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t, createItems)
			feed := d.follow("items")
			d.exec(dropIndex)
			_, err := d.Exec(dropColumn)
			expectError(t, err, "freshet_v1_items_")

			letGo(d, feed)
			d.exec(dropColumn, "INSERT INTO items VALUES (1, 'a')")
			if len(feed.Sync(t)) == 0 {
				t.Error("the dropped column was not reported")
			}
			d.exec("DELETE FROM items")
			feed.Expect(t, "delete items (id=1)")
		})
	}
}

func TestWritesWhileTriggersWereMissingWidenForEveryFeed(t *testing.T) {
	d := newDatabase(t, createItems)
	mender, other, away := d.follow("items"), d.follow("items"), d.follow("items")
	away.Close(t)
	d.exec("DROP TRIGGER freshet_v1_items_insert", "INSERT INTO items (id) VALUES (1)")
	for _, feed := range []*contract.Follower{mender, other, d.resume(away, "items")} {
		feed.Expect(t, "table items: schema")
	}
}

func TestDDLWhileAwayResyncs(t *testing.T) {
	d := newDatabase(t, createItems)
	feed := d.follow("items")
	feed.Close(t)
	d.exec("ALTER TABLE items DROP note")
	d.resume(feed, "items").Expect(t, "all: resync")
}

func TestNoTableListTakesNewTablesAndLogsVirtualOnes(t *testing.T) {
	d := newDatabase(t, "CREATE TABLE a (id INTEGER PRIMARY KEY AUTOINCREMENT); CREATE VIRTUAL TABLE search USING fts5(text)")
	var log bytes.Buffer
	feed := contract.FollowHead(t, d.open(sqlite.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}))
	d.exec(createItems)
	feed.Expect(t, "table items: schema")
	d.expectLive(feed)
	feed.Close(t)
	if n := len(feed.Catalog().Tables); n != 2 || strings.Count(log.String(), "table=search ") != 1 {
		t.Errorf("the feed watches %d tables, want 2, and logged:\n%s", n, &log)
	}
	_, err := sqlite.Open(t.Context(), sqlite.Config{DB: d.DB, Tables: []string{"search"}})
	expectError(t, err, "search", "virtual")
}

func TestTriggersOnComputedKeysSurviveDDLWithNoFeedRunning(t *testing.T) {
	d := newDatabase(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, a TEXT, b INT, spare, g AS (b + 1) UNIQUE);
		CREATE UNIQUE INDEX i ON t (lower(a)) WHERE t.b > 0`)
	d.follow("t").Close(t)
	for _, ddl := range []string{
		"ALTER TABLE t RENAME a TO x", "ALTER TABLE t RENAME b TO a", "ALTER TABLE t RENAME g TO b",
		"ALTER TABLE t DROP spare", "ALTER TABLE t ADD rival", "DROP INDEX i",
	} {
		d.exec(ddl, "INSERT INTO t (id) VALUES (1)", "UPDATE t SET id = 2", "DELETE FROM t")
	}
	d.exec("ALTER TABLE t RENAME TO u", "INSERT INTO u (id) VALUES (1)", "UPDATE u SET id = 2", "DROP TABLE u")
}
