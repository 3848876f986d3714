package fleetrig

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
)

const (
	reportEvery = 100 * time.Millisecond
	poolSize    = 4
)

// A process is a service as it sees itself.
type process struct {
	description
	*caches
	client *cache.Client
	synced atomic.Int64 // when the last Sync that has returned was called

	mu       sync.Mutex // guards the rest
	reads    []read     // not reported yet
	failures int
	out      *gob.Encoder
}

// serve is a service's main function. It returns when standard input ends.
func serve(text string, variants map[string]Variant) error {
	p := &process{out: gob.NewEncoder(os.Stdout)}
	if err := json.Unmarshal([]byte(text), &p.description); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	db, err := sql.Open(p.Driver, p.DSN)
	if err != nil {
		return err
	}
	defer db.Close()
	db.SetMaxIdleConns(poolSize)
	if p.client, err = p.open(ctx, variants); err != nil {
		return err
	}
	if p.caches, err = newCaches(p.client, db); err != nil {
		return err
	}

	var workers sync.WaitGroup
	workers.Go(func() { Repeat(ctx, reportEvery, func() { p.report(nil) }) })
	workers.Go(func() { p.keepReading(ctx) })
	if p.SyncEvery > 0 {
		workers.Go(func() { p.keepSyncing(ctx) })
	}
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		workers.Go(func() { p.report(p.audit(ctx)) })
	}
	stop()
	workers.Wait()
	p.report(nil)
	return p.client.Close()
}

func (p *process) open(ctx context.Context, variants map[string]Variant) (*cache.Client, error) {
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	feed, err := relay.Subscribe(ctx, relay.Config{URL: p.NATS, Logger: log})
	if err != nil {
		return nil, err
	}
	options := cache.Options{Feed: feed, MaxStaleness: p.MaxStaleness, Logger: log}
	if variant, ok := variants[p.Variant]; ok {
		err = variant(ctx, &options, p.Argument)
	} else if p.Variant != "" {
		err = fmt.Errorf("fleetrig.Main was given no variant %q", p.Variant)
	}
	if err != nil {
		return nil, errors.Join(err, feed.Close())
	}
	return cache.Open(ctx, options)
}

func (p *process) report(audit *Audit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.out.Encode(report{Reads: p.reads, Status: TakeStatus(p.client, p.failures), Audit: audit}); err != nil {
		panic(err)
	}
	p.reads = p.reads[:0]
}
