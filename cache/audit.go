package cache

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"strings"
	"sync"

	"github.com/freshet-cache/freshet/cache/internal/alike"
	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

const (
	// maxAuditPages bounds one search for an entry in use, to a few thousand keys.
	maxAuditPages = 8
	maxLoggedKey  = 200
)

// audits are the state of a cache's audits. Only the auditor's goroutine uses the tours.
type audits[K comparable] struct {
	values, absences tour[K]
	absencesFirst    bool
	suspects         sync.Map // has the keys that wait for a verdict
}

// A tour goes round the keys of a map, so that each entry in use has its turn.
type tour[K comparable] struct {
	page   []K
	cursor uint64
}

// A sample is an entry under audit.
type sample[K comparable, V any] struct {
	key K
	answer[V]
	// isStored is false once the entry has been dropped or replaced, even by an equal one.
	isStored func() bool
}

// nextInUse returns an entry that has had a hit.
func nextInUse[K comparable, V any](t *tour[K], m wholemap.Map[K, V], suspects *sync.Map) (sample[K, V], bool) {
	for pages := 0; len(t.page) > 0 || pages == 0 || pages < maxAuditPages && t.cursor != 0; {
		if len(t.page) == 0 {
			t.page, t.cursor = m.Scan(t.cursor)
			pages++
			continue
		}
		key := t.page[0]
		t.page = t.page[1:]
		// In this order: if the entry is still stored later, the value was its own.
		isStored, wasRead := m.Watch(key)
		entry, ok := m.Peek(key)
		if _, isSuspect := suspects.Load(key); ok && wasRead && !isSuspect {
			return sample[K, V]{key: key, answer: answer[V]{value: entry.Value}, isStored: isStored}, true
		}
	}
	return sample[K, V]{}, false
}

func (c *Cache[K, V]) nextSample() (sample[K, V], bool) {
	a := &c.audits
	for range 2 {
		if a.absencesFirst = !a.absencesFirst; !a.absencesFirst {
			if s, ok := nextInUse(&a.values, c.values, &a.suspects); ok {
				return s, true
			}
		} else if s, ok := nextInUse(&a.absences, c.absences, &a.suspects); ok {
			return sample[K, V]{key: s.key, answer: answer[V]{err: ErrNotFound}, isStored: s.isStored}, true
		}
	}
	return sample[K, V]{}, false
}

// audit compares one entry with the database, and reports false if it has none to compare.
func (c *Cache[K, V]) audit(a *auditor) bool {
	if c.config.SkipAudit {
		return false
	}
	s, ok := c.nextSample()
	if !ok {
		return false
	}
	var judged, same bool
	err := apart(func() error {
		loaded, ok, err := c.loadAside(s.key)
		judged, same = ok, ok && c.isSame(s.answer, loaded)
		return err
	})
	switch {
	case err != nil && c.client.lifetime.Err() == nil:
		c.noteBackgroundError("an audit failed", err)
	case judged:
		if c.counts.audits.Add(1); !same && s.isStored() {
			c.suspect(a, s)
		}
	}
	return true
}

// loadAside calls the loader within the limits, but neither stores nor shares its answer.
// There is none during the breaker's cooldown, or if it may rest on a Get that failed.
func (c *Cache[K, V]) loadAside(key K) (_ answer[V], ok bool, err error) {
	client := c.client
	b := &batch[K, V]{slots: []slot[K, V]{{key: key, row: c.rowOf(key)}}}
	b.client, b.size, b.keyed, b.background, b.audit = client, 1, b, true, true
	if errors.Is(client.breaker.Check(c.subjectOf(b)), ErrOverloaded) {
		return answer[V]{}, false, nil
	}
	if b.permit, err = client.backgroundPermit(client.lifetime); err != nil {
		return answer[V]{}, false, err
	}
	c.counts.backgroundLoads.Add(1)
	results, err := c.runLoader(context.Background(), b, b.slots)
	b.end()
	if b.started {
		client.mu.Lock()
		client.tracker.EndLease()
		client.unlock()
	}
	if err != nil {
		return answer[V]{}, false, err
	}
	return results[0].answer, !b.untracked, nil
}

func (c *Cache[K, V]) isSame(cached, loaded answer[V]) bool {
	switch {
	case cached.err != nil || loaded.err != nil:
		return cached.err != nil && loaded.err != nil
	case c.config.Equal != nil:
		return c.config.Equal(cached.value, loaded.value)
	default:
		return alike.Values(cached.value, loaded.value)
	}
}

// suspect settles a difference. Whatever the audit's load saw was committed before
// the barrier that follows it, so an entry that outlasts that barrier is one that
// no change will drop.
func (c *Cache[K, V]) suspect(a *auditor, s sample[K, V]) {
	client := c.client
	a.suspects <- struct{}{}
	c.audits.suspects.Store(s.key, nil)
	client.loaders.Go(func() {
		defer func() {
			c.audits.suspects.Delete(s.key)
			<-a.suspects
		}()
		if !client.sleep(a.grace) || !s.isStored() || client.sync(client.lifetime) != nil || !s.isStored() {
			return
		}
		if a.logs.Allow() {
			client.log.Warn("freshet: an audit found an entry that differs from the database, and drops it; "+
				"look for a missing DependOn, a write that is not logged, or a loader whose result varies",
				"cache", c.config.Name, "key", loggedKey(s.key))
		}
		err := apart(func() error { return c.Invalidate(client.lifetime, s.key) })
		c.counts.auditMismatches.Add(1)
		if err != nil && !errors.Is(err, ErrClosed) {
			c.noteBackgroundError("an audit's repair may not have reached the other services or the disk", err)
		}
	})
}

// loggedKey lets a type of key keep itself out of the log, also from a part of a
// larger key, where slog would not ask it.
func loggedKey[K comparable](key K) slog.Value {
	if valuer, ok := any(&key).(slog.LogValuer); ok {
		return slog.AnyValue(valuer)
	}
	if hasLogValuer(reflect.TypeFor[K]()) {
		return slog.StringValue("(withheld)")
	}
	label := keyform.Label(key)
	if len(label) > maxLoggedKey {
		label = strings.ToValidUTF8(label[:maxLoggedKey], "") + "…"
	}
	return slog.StringValue(label)
}

func hasLogValuer(t reflect.Type) bool {
	if t.Kind() == reflect.Struct {
		for field := range t.Fields() {
			if hasLogValuer(field.Type) {
				return true
			}
		}
	}
	return reflect.PointerTo(t).Implements(reflect.TypeFor[slog.LogValuer]()) || t.Kind() == reflect.Array && hasLogValuer(t.Elem())
}
