package soak

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/gob"
	"encoding/json"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/mysql"
	"github.com/freshet-cache/freshet/binlog/postgres"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

const (
	maxStaleness = time.Second
	reportEvery  = 100 * time.Millisecond
	poolSize     = 4
	readers      = 2
)

// A process is a service as it sees itself.
type process struct {
	role
	client  *cache.Client
	witness witness
	views   []view
	synced  atomic.Int64 // when the last Sync that has returned was called
	swept   atomic.Int64

	mu       sync.Mutex // guards the rest
	reads    []read     // not reported yet
	failures int
	sweeps   int
	out      *gob.Encoder
}

// serve is a service's main function. It returns when standard input ends.
func serve(description string) error {
	p := &process{out: gob.NewEncoder(os.Stdout)}
	if err := json.Unmarshal([]byte(description), &p.role); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	if err := p.open(ctx); err != nil {
		return err
	}

	var workers sync.WaitGroup
	workers.Go(func() { fleetrig.Repeat(ctx, reportEvery, p.report) })
	for reader := range uint64(readers) {
		workers.Go(func() { p.keepReading(ctx, reader) })
	}
	if p.SyncEvery > 0 {
		workers.Go(func() { p.keepSyncing(ctx) })
	}
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		workers.Go(func() { p.sweep(ctx) })
	}
	stop()
	workers.Wait()
	p.report()
	return p.client.Close()
}

func (p *process) open(ctx context.Context) error {
	slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, nil)))
	db, err := sql.Open(p.Driver, p.DSN)
	if err != nil {
		return err
	}
	feed, err := p.openFeed(ctx, bounded(db))
	if err != nil {
		return err
	}
	p.witness = witness{applied: make([]atomic.Int64, p.Terrain.items()), loseEvery: p.LoseEvery}
	options := cache.Options{
		Feed: p.witness.watch(feed), MaxStaleness: maxStaleness, AuditEvery: p.AuditEvery,
		Engine: engine.Options{Dir: p.Dir, MaxEntries: p.MaxEntries},
	}
	if p.Redis != "" {
		if options.Shared, err = redistier.Open(ctx, redistier.Config{URL: p.Redis}); err != nil {
			return err
		}
	}
	if p.client, err = cache.Open(ctx, options); err != nil {
		return err
	}
	if p.views, err = loaderViews(p.client, db); err != nil {
		return err
	}
	queries, err := p.middlewareViews(ctx, db)
	p.views = append(p.views, queries...)
	return err
}

func (p *process) openFeed(ctx context.Context, db *sql.DB) (binlog.Feed, error) {
	tables, columns := []string{"items"}, map[string][]string{"items": {"version"}}
	switch {
	case p.NATS != "":
		return relay.Subscribe(ctx, relay.Config{URL: p.NATS})
	case p.Driver == "pgx":
		return postgres.Open(ctx, postgres.Config{DSN: p.FeedDSN, Tables: tables, Columns: columns, Slot: p.Slot})
	case p.Driver == "mysql":
		return mysql.Open(ctx, mysql.Config{DSN: p.FeedDSN, Tables: tables, Columns: columns})
	default:
		return sqlite.Open(ctx, sqlite.Config{DB: db, Tables: tables, Columns: columns})
	}
}

func bounded(db *sql.DB) *sql.DB {
	db.SetMaxOpenConns(poolSize)
	db.SetMaxIdleConns(poolSize)
	return db
}

func (p *process) report() {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := report{Reads: p.reads, Status: fleetrig.TakeStatus(p.client, p.failures), Sweeps: p.sweeps, Swept: int(p.swept.Load())}
	if err := p.out.Encode(r); err != nil {
		panic(err)
	}
	p.reads = nil
}
