package restart

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/contract"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/follow"
)

// cold is the number of loads that it takes to fill both caches.
const cold = 2 * rows

var changes = []string{"UPDATE users SET n = n + 1 WHERE id < 10", "INSERT INTO orders VALUES (20, 2, 5)"}

func TestRestartLoadsOnlyWhatChangedMeanwhile(t *testing.T) {
	onEachFeed(t, func(t *testing.T, s *site) {
		s.run(cold)
		s.exec(changes...)
		s.run(10 + 1)

		t.Log("dependencies outlast a second restart, and hold after it")
		sv := s.start()
		s.exec("UPDATE orders SET n = 7 WHERE user_id = 30")
		must(t, sv.client.Sync(t.Context()))
		if loads := s.expectFresh(sv); loads != 1 {
			t.Errorf("%d entries were loaded, want 1", loads)
		}
		must(t, sv.client.Close())

		t.Log("DDL changes every user, and logs no row")
		s.exec("ALTER TABLE users DROP COLUMN n", "ALTER TABLE users ADD COLUMN n BIGINT NOT NULL DEFAULT 99")
		s.expectFresh(s.start())
	})
}

func TestChangedTypeStartsColdAndSparesTheOtherCaches(t *testing.T) {
	t.Parallel()
	s := onSQLite(t)
	s.run(cold)
	feed, err := s.openFeed(t.Context(), s.db, s.logger())
	must(t, err)
	client, err := cache.Open(t.Context(), cache.Options{Feed: feed, Engine: engine.Options{Dir: s.Dir}})
	must(t, err)
	type user struct{ ID, N, Age int64 }
	users, err := cache.New(client, cache.Config[int64, user]{
		Table: "users", Columns: []string{"id"},
		Load: func(_ context.Context, id int64) (user, error) { return user{ID: id, Age: 30}, nil },
	})
	must(t, err)
	if u, err := users.Get(t.Context(), 1); err != nil || u.Age != 30 {
		t.Errorf("got %+v, %v", u, err)
	}
	must(t, client.Close())
	s.run(rows)
}

func TestTemporarySlotSavesNothingAndStartsCold(t *testing.T) {
	t.Parallel()
	s := onPostgres(t)
	s.run(cold)
	s.Slot = ""
	s.exec(changes...)
	s.run(cold)
	if files, err := filepath.Glob(filepath.Join(s.Dir, "rows-*")); err != nil || len(files) > 0 {
		t.Errorf("the folder has %v, %v", files, err)
	}
}

func TestLostSlotStartsCold(t *testing.T) {
	t.Parallel()
	s := onPostgres(t)
	s.run(cold)
	s.exec(changes...)
	contract.Eventually(t, "the slot to be passed", func() bool {
		_, err := s.db.ExecContext(t.Context(), "SELECT pg_replication_slot_advance($1, pg_current_wal_lsn())", s.Slot)
		return err == nil // the server may not have noticed yet that its reader has left
	})
	s.run(cold)
	s.run(0)
}

func TestPurgedLogStartsCold(t *testing.T) {
	t.Parallel()
	s := onServer(t, servers.New(t, servers.MariaDB))
	s.run(cold)
	s.exec(append(changes, "FLUSH BINARY LOGS")...)
	var newest string
	must(t, s.db.QueryRowContext(t.Context(), "SHOW MASTER STATUS").Scan(&newest, new(any), new(any), new(any)))
	contract.Eventually(t, "the old log to go", func() bool {
		var oldest string
		s.exec("PURGE BINARY LOGS TO '" + newest + "'")
		return s.db.QueryRowContext(t.Context(), "SHOW BINARY LOGS").Scan(&oldest, new(int64)) == nil && oldest == newest
	})
	s.run(cold)
}

func TestSlotAdvancesUpToTheSavedPositionAndNoFurther(t *testing.T) {
	t.Parallel()
	s := onPostgres(t)
	feed, err := s.openFeed(t.Context(), s.db, s.logger())
	must(t, err)
	follow.Hold(feed, "")
	follower := contract.FollowHead(t, feed)
	s.exec(changes[0])
	follower.Sync(t)
	saved := follower.Position()
	s.exec(changes[1])
	follower.Sync(t)

	ahead := func() (bytes int64) {
		const query = "SELECT (confirmed_flush_lsn - $1::pg_lsn)::int8 FROM pg_replication_slots WHERE slot_name = $2"
		must(t, s.db.QueryRowContext(t.Context(), query, strings.Split(string(saved), ":")[2], s.Slot).Scan(&bytes))
		return bytes
	}
	follow.Hold(feed, saved)
	contract.Eventually(t, "the slot to reach the saved position", func() bool { return ahead() >= 0 })
	if bytes := ahead(); bytes != 0 {
		t.Errorf("the slot is %d bytes past the saved position", bytes)
	}
	follow.Release(feed)
	contract.Eventually(t, "the slot to go on", func() bool { return ahead() > 0 })
}

func TestInvalidationsOfOtherServicesAreReplayed(t *testing.T) {
	t.Parallel()
	s := onRelay(t)
	s.run(cold)
	elsewhere := *s
	elsewhere.Dir = ""
	other := elsewhere.start()
	must(t, other.users.Invalidate(t.Context(), 1))
	must(t, other.sums.Invalidate(t.Context(), 2))
	s.run(2)
}
