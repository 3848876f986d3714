package sidecar

import (
	"context"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// checkCatalogEvery spaces the looks at whether the bucket still holds the catalog.
const checkCatalogEvery = 5 * time.Second

func (p *publisher) putCatalogLocked(ctx context.Context, catalog *binlog.Catalog) error {
	if err := p.lease.Check(); err != nil {
		return err // it could take the place of a successor's
	}
	id, err := p.bus.PutCatalog(ctx, catalog)
	if err != nil {
		return err
	}
	p.catalog, p.catalogID = catalog, id
	p.sidecar.note(func(stats *Stats) { stats.Tables = len(catalog.Tables) })
	return nil
}

// keepCatalog puts the catalog back if it is lost, since no service can start without it.
func (p *publisher) keepCatalog(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(checkCatalogEvery):
		}
		p.mu.Lock()
		id := p.catalogID
		p.mu.Unlock()
		if id != "" && p.bus.LacksCatalog(ctx, id) {
			p.mu.Lock()
			_ = p.putCatalogLocked(ctx, p.catalog) // the next look tells
			p.mu.Unlock()
		}
	}
}
