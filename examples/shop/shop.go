package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/binlog/relay"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/policy"
)

const (
	maxLoads     = 8 // at once, whatever the number of callers
	maxStaleness = 5 * time.Second
)

// A shop reads its database through one client, with a cache for each kind of query.
type shop struct {
	db       *database
	client   *cache.Client
	products *cache.Cache[int64, product]
	accounts *cache.Cache[int64, account]
	ranking  *ranking

	hasSidecar, hasTier bool
}

func openShop(ctx context.Context, db *database, opts options) (*shop, error) {
	client, err := openClient(ctx, db, opts)
	if err != nil {
		return nil, err
	}
	s := &shop{db: db, client: client, hasSidecar: opts.nats != "", hasTier: opts.redis != ""}
	var errs [3]error
	s.products, errs[0] = newProducts(client, db)
	s.accounts, errs[1] = newAccounts(client, db)
	s.ranking, errs[2] = newRanking(client, db)
	if err := errors.Join(errs[:]...); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func openClient(ctx context.Context, db *database, opts options) (client *cache.Client, err error) {
	feed, err := openFeed(ctx, db, opts.nats)
	if err != nil {
		return nil, err
	}
	config := cache.Options{
		Feed:         feed,
		MaxStaleness: maxStaleness,
		Limits:       policy.LimiterOptions{MaxConcurrent: maxLoads},
		AuditEvery:   time.Second, // finds a forgotten DependOn, for one load a second
		// A full store gives up cached rows, but not the ranking's sorted set.
		Engine: engine.Options{MaxBytes: 64 << 20, Eviction: engine.EvictCached},
	}
	// The client owns the feed and the tier, but only once it is open.
	defer func() {
		if err != nil {
			_ = feed.Close()
		}
	}()
	if opts.redis == "" {
		return cache.Open(ctx, config)
	}
	tier, err := redistier.Open(ctx, redistier.Config{URL: opts.redis})
	if err != nil {
		return nil, err
	}
	config.Shared = tier
	if client, err = cache.Open(ctx, config); err != nil {
		_ = tier.Close()
	}
	return client, err
}

func openFeed(ctx context.Context, db *database, natsURL string) (binlog.Feed, error) {
	if natsURL != "" {
		return relay.Subscribe(ctx, relay.Config{URL: natsURL})
	}
	return db.openFeed(ctx)
}

func (s *shop) close() {
	// An invalidation that could not be sent is no loss: the log reports the same write.
	if err := s.client.Close(); err != nil {
		slog.Warn("closing the cache", "error", err)
	}
}

// validateID turns away impossible keys before they cost a query or an entry.
func validateID(id int64) error {
	if id < 1 {
		return errors.New("ids start at 1")
	}
	return nil
}
