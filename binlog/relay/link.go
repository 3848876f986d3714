package relay

import (
	"cmp"
	"context"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/fleet"
)

// link keeps what only a cache calls out of the feed's exported methods.
type link struct {
	*Feed
}

func (l link) HasLog() bool { return l.hasLog }

func (l link) KeepIn(dir string) error { return l.sender.keepIn(dir) }

func (l link) Queued() int { return l.sender.outbox.Len() }

func (l link) Publish(ctx context.Context, invalidations []fleet.Invalidation) (queued bool, err error) {
	return l.sender.publish(ctx, invalidations)
}

// mask leaves out the values of columns that are not known to be watched. It is
// called on the way out, since a service may queue before it has a catalog.
func (f *Feed) mask(ctx context.Context, invalidations []fleet.Invalidation) []fleet.Invalidation {
	if !f.hasLog {
		return invalidations
	}
	catalog := f.Catalog()
	if catalog == nil {
		catalog = cmp.Or(f.peekCatalog(ctx), new(binlog.Catalog))
	}
	masked := make([]fleet.Invalidation, len(invalidations))
	for i, inv := range invalidations {
		masked[i] = inv.Masked(catalog)
	}
	return masked
}
