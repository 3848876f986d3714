package query

import (
	"context"

	"github.com/freshet-cache/freshet/cache"
)

// InLoader reports whether ctx is a loader's, whose reads need Bequeath if they are passed through.
func (h *Handle[R]) InLoader(ctx context.Context) bool { return h.client.InLoader(ctx) }

// Bequeath gives a loader's entry the dependencies of a read that is passed through.
// The loader may count on those if the statement is cached at other times, so
// where they are not known its value is not stored. args is nil if they are in doubt.
func (h *Handle[R]) Bequeath(ctx context.Context, read *Read, args []any) {
	a := read.analysis
	if read.unknown || read.unverified {
		h.client.LoseTrack(ctx)
	} else if a != nil && a.reason == "" {
		if a.plan.readsTheClock(args) {
			args = nil
		}
		a.dependOn(ctx, args)
	}
}

func (a *analysis) dependOn(loadCtx context.Context, args []any) {
	for _, s := range a.sources {
		cache.DependOn(loadCtx, s.dependencies(args)...)
	}
}
