package pgxcache

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

const (
	maxEffectBytes = 4 << 20
	effectOverhead = 128
	maxQueued      = 64
)

// effects spare the reads in transactions, batches and acquired connections the wait
// of a write. Whoever holds a connection must not wait for an analysis, which needs
// another. So a new statement counts as a write, and is analysed in the background.
type effects struct {
	mu      sync.Mutex // guards the rest
	known   map[effectKey]knownEffect
	bytes   int
	altered time.Duration // when the last statement that Alters ended
	queue   []string      // a goroutine works on the first
}

type effectKey struct {
	session *query.Session
	text    string
}

type knownEffect struct {
	effect query.Effect
	began  time.Duration
}

// effectOf never waits. It takes a text whose EffectOf is Queries.
func (p *Pool) effectOf(text string) (_ query.Effect, isKnown bool) {
	e, now, maxStaleness := &p.effects, p.client.Now(), p.client.MaxStaleness()
	e.mu.Lock()
	defer e.mu.Unlock()
	known, isKnown := e.known[effectKey{session: p.current.Load().session, text: text}]
	isKnown = isKnown && known.began > max(e.altered, p.client.LastSync(), now-maxStaleness)
	isDue := !isKnown || now-known.began > maxStaleness/4
	if isDue && len(e.queue) < maxQueued && len(text) <= query.MaxTextBytes && !slices.Contains(e.queue, text) {
		if len(e.queue) > 0 || p.client.Go(p.learnEffects) {
			e.queue = append(e.queue, strings.Clone(text))
		}
	}
	if !isKnown {
		return query.BlindEffectOf(text), false
	}
	return known.effect, true
}

func (p *Pool) learnEffects(ctx context.Context) {
	e := &p.effects
	e.mu.Lock()
	defer e.mu.Unlock()
	for ; len(e.queue) > 0; e.queue = slices.Delete(e.queue, 0, 1) {
		c, began := call{sql: e.queue[0]}, p.client.Now()
		e.mu.Unlock()
		brief, cancel := context.WithTimeout(ctx, patience)
		p.plan(brief, &c)
		cancel()
		e.mu.Lock()
		if c.profile != nil {
			e.storeLocked(effectKey{session: c.profile.session, text: c.sql}, knownEffect{effect: c.read.Effect, began: began})
		}
	}
}

func (e *effects) storeLocked(key effectKey, known knownEffect) {
	if e.known == nil || e.bytes > maxEffectBytes {
		e.known, e.bytes = make(map[effectKey]knownEffect), 0
	}
	if _, ok := e.known[key]; !ok {
		e.bytes += len(key.text) + effectOverhead
	}
	e.known[key] = known
}

// wrote returns when reads will show what a statement did.
func (p *Pool) wrote(ctx context.Context, effect query.Effect) {
	if effect == query.Alters {
		p.doubts.Add(1)
		p.effects.mu.Lock()
		p.effects.altered = p.client.Now()
		p.effects.mu.Unlock()
	}
	p.handle.Wrote(ctx, effect)
}
