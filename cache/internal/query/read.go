package query

import (
	"context"
	"encoding/binary"
	"reflect"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
)

// A Read is one execution of a statement, outside a transaction.
type Read struct {
	// Effect is what to give to Wrote if the statement is run without Load.
	Effect Effect

	reason   string
	analysis *analysis
	ttl      time.Duration
	epoch    uint64
	// unverified is set if the plan may be outdated. Its result is then neither
	// stored nor shared, but the limits on loads still apply.
	unverified bool
	// unknown is set if there is no plan, though at another time there might be.
	unknown bool
}

// Unknown returns the Read of a query that cannot be analysed just now.
func Unknown(text, reason string) Read {
	return Read{Effect: BlindEffectOf(text), reason: reason, unknown: true}
}

// Cached reports whether the read goes through Hit and Load.
func (r *Read) Cached() bool { return r.reason == "" }

// Begin decides what is to become of a statement whose EffectOf is Queries. It
// borrows a connection if the statement is new, or its plan has to be checked.
func (h *Handle[R]) Begin(ctx context.Context, session *Session, from Source, text string) Read {
	if len(text) > MaxTextBytes {
		return Unknown(text, "it is longer than 64 KiB")
	}
	if unfit := session.identity.Unfit; unfit != "" {
		return Unknown(text, unfit)
	}
	now := h.client.Now()
	since := max(h.client.LastSync(), time.Duration(h.writes.altered.Load()), now-h.client.MaxStaleness())
	s := h.statements.get(statementKey{session: session, text: text})

	// The plan is read before the time of the last check: see Session.adopt.
	a, verified := s.analysis.Load(), true
	if a != nil && !a.failed {
		verified = h.verify(ctx, session, from, now, since)
	}
	if !h.holds(s, a, since) {
		a, verified = h.analyse(ctx, s, from, since), true
	}

	r := Read{Effect: a.plan.Effect, reason: a.reason, analysis: a, epoch: h.writes.epoch.Load(), unverified: !verified}
	r.unknown = a.failed || a.catalog == nil
	if r.reason == "" {
		r.ttl, r.reason = h.options.ttlOf(ctx)
	}
	if r.unverified {
		r.epoch = h.writes.lastEpoch.Add(1)
	}
	return r
}

func (h *Handle[R]) holds(s *statement, a *analysis, since time.Duration) bool {
	switch {
	case a == nil || a.catalog != h.client.Catalog():
		return false
	case a.failed:
		return a.began > max(since, h.client.Now()-checkPatience)
	default:
		return a.version == s.session.version.Load()
	}
}

// analyse returns an analysis that was begun after since. Concurrent callers share one.
func (h *Handle[R]) analyse(ctx context.Context, s *statement, from Source, since time.Duration) *analysis {
	release := s.analysing.Take(ctx)
	if release == nil {
		return failedAnalysis(s.text, ctx.Err())
	}
	defer release()
	old := s.analysis.Load()
	if h.holds(s, old, since) && old.began > since {
		return old
	}
	began, catalog := h.client.Now(), h.client.Catalog()
	plan, err := h.dialect.Analyse(ctx, from, s.session.identity, s.text)
	a := &analysis{plan: plan, reason: plan.Reason}
	switch {
	case err != nil && ctx.Err() != nil:
		return failedAnalysis(s.text, err)
	case err != nil:
		// It holds from its end, or after a slow failure each waiter would try in its turn.
		a, began = failedAnalysis(s.text, err), h.client.Now()
	default:
		a.version = s.session.adopt(plan.Marks, began)
	}
	if a.reason == "" {
		a.sources, a.reason = sourcesOf(catalog, s.session.identity, plan.Reads)
	}
	// Whatever DDL did to the plan's tables meanwhile, the feed has dropped their results.
	if old != nil && !old.failed && reflect.DeepEqual(old.plan, a.plan) {
		a.id = old.id
	} else {
		a.id = h.statements.lastID.Add(1)
	}
	a.began, a.catalog = began, catalog
	s.analysis.Store(a)
	return a
}

func failedAnalysis(text string, err error) *analysis {
	reason := "it could not be analysed: " + err.Error()
	return &analysis{plan: Plan{Reason: reason, Effect: BlindEffectOf(text)}, reason: reason, failed: true}
}

func otherDatabase(catalog *binlog.Catalog, session Identity) (reason string) {
	if catalog == nil || catalog.Database == "" || catalog.Database == session.Database {
		return ""
	}
	return "the connection is to database " + session.Database + ", but the feed follows " + catalog.Database
}

// AppendKey begins the key of a cached read. The caller adds the arguments, and all else that shapes the result.
func (r *Read) AppendKey(key []byte) []byte {
	key = binary.AppendUvarint(key, r.analysis.id)
	key = binary.AppendUvarint(key, r.epoch)
	return binary.AppendUvarint(key, uint64(r.ttl))
}

// Explain says what Begin decides for any statement.
func (h *Handle[R]) Explain(ctx context.Context, session *Session, from Source, text string) (cache.Explanation, error) {
	if EffectOf(text) != Queries {
		return cache.Explanation{Reason: "it is not a plain query"}, nil
	}
	r := h.Begin(ctx, session, from, text)
	if err := ctx.Err(); err != nil || !r.Cached() {
		return cache.Explanation{Reason: r.reason}, err
	}
	return cache.Explanation{Cached: true, Reads: describe(r.analysis.sources)}, nil
}
