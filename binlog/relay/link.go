package relay

import (
	"context"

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
	if catalog := l.Catalog(); catalog != nil {
		masked := make([]fleet.Invalidation, len(invalidations))
		for i, inv := range invalidations {
			masked[i] = inv.Masked(catalog)
		}
		invalidations = masked
	}
	return l.sender.publish(ctx, invalidations)
}
