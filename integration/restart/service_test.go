package restart

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// There are so many users, with the ids from 0, and each has one order.
const rows = 150

// A setup is all that a service is started with, in this process or another.
type setup struct {
	Driver, DSN string
	Slot        string
	RelayURL    string
	Dir         string
}

func (s setup) openFeed(ctx context.Context, db *sql.DB, log *slog.Logger) (binlog.Feed, error) {
	switch tables := []string{"users", "orders"}; {
	case s.RelayURL != "":
		return relay.Subscribe(ctx, relay.Config{URL: s.RelayURL, Name: relayName, Logger: log})
	case s.Driver == servers.Postgres.Driver():
		return postgres.Open(ctx, postgres.Config{DSN: s.DSN, Tables: tables, Slot: s.Slot, Logger: log})
	case s.Driver == servers.MariaDB.Driver():
		return mysql.Open(ctx, mysql.Config{DSN: s.DSN, Tables: tables, Logger: log})
	default:
		return sqlite.Open(ctx, sqlite.Config{DB: db, Tables: tables, Logger: log})
	}
}

type user struct {
	ID, N int64
}

// A service caches the users by their key, and the sum of each one's orders.
type service struct {
	client *cache.Client
	users  *cache.Cache[int64, user]
	sums   *cache.Cache[int64, int64]
	loads  atomic.Int64
}

func (s setup) open(ctx context.Context, db *sql.DB, log *slog.Logger) (*service, error) {
	feed, err := s.openFeed(ctx, db, log)
	if err != nil {
		return nil, err
	}
	sv := new(service)
	sv.client, err = cache.Open(ctx, cache.Options{Feed: feed, Engine: engine.Options{Dir: s.Dir}, MaxStaleness: time.Minute, Logger: log})
	if err != nil {
		return nil, err
	}
	var usersErr, sumsErr error
	sv.users, usersErr = cache.New(sv.client, cache.Config[int64, user]{
		Table: "users", Columns: []string{"id"},
		Load: func(ctx context.Context, id int64) (u user, err error) {
			sv.loads.Add(1)
			err = db.QueryRowContext(ctx, fmt.Sprint("SELECT id, n FROM users WHERE id = ", id)).Scan(&u.ID, &u.N)
			return u, err
		},
	})
	sv.sums, sumsErr = cache.New(sv.client, cache.Config[int64, int64]{
		Name: "sums",
		Load: func(ctx context.Context, id int64) (sum int64, err error) {
			sv.loads.Add(1)
			cache.DependOn(ctx, cache.Rows("orders", "user_id", id))
			err = db.QueryRowContext(ctx, fmt.Sprint("SELECT sum(n) FROM orders WHERE user_id = ", id)).Scan(&sum)
			return sum, err
		},
	})
	return sv, cmp.Or(usersErr, sumsErr, sv.client.Sync(ctx))
}

// read returns the user's n and the sum, for each id below count.
func (sv *service) read(ctx context.Context, count int64) (found [][2]int64, err error) {
	for id := range count {
		u, userErr := sv.users.Get(ctx, id)
		sum, sumErr := sv.sums.Get(ctx, id)
		if err := cmp.Or(userErr, sumErr); err != nil {
			return nil, err
		}
		found = append(found, [2]int64{u.N, sum})
	}
	return found, nil
}
