package cache

import (
	"fmt"
	"reflect"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/mirror"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/valuecodec"
)

// saved is a cache's side of the client's mirror. Absences are left out: they
// are short-lived, and outsiders could make the disk work with made-up keys.
type saved[K comparable, V any] struct {
	*mirror.Copy[K]
	cache       *Cache[K, V]
	codec       *valuecodec.Codec // nil if values stay in memory
	description mirror.Description
}

// attachLocked claims the cache's saved entries, and has its new ones saved.
func (c *Cache[K, V]) attachLocked() {
	client, config := c.client, &c.config
	if client.mirror == nil {
		return
	}
	s := &saved[K, V]{cache: c}
	var source mirror.Source[K]
	encoding := "none " + valuecodec.Fingerprint(reflect.TypeFor[V]())
	if !config.MemoryOnly {
		var err error
		if s.codec, err = valuecodec.For(reflect.TypeFor[V]()); err == nil {
			source, encoding = s, s.codec.Fingerprint()
		} else {
			client.warnLocked("a cache's values cannot be saved, so it will start cold; change their type, or set Config.MemoryOnly",
				attr("cache", config.Name), attr("reason", err.Error()))
		}
	}
	s.description = mirror.Description{
		Name: config.Name, FleetName: c.fleetName, Table: config.Table, Columns: config.Columns, KeyLayout: keyform.Layout[K](),
		Fingerprint: fmt.Sprintf("%s %s %q", valuecodec.Fingerprint(reflect.TypeFor[K]()), encoding, config.Version),
	}
	s.Copy, c.saved = mirror.AttachLocked(client.mirror, s.description, c.copier, source), s
	c.values.OnDeparture(s.Departed)

	for _, m := range client.members {
		if m.disownIfLikeLocked(s.description) {
			s.DisownLocked()
			client.warnLocked("two caches differ only in their loaders, so neither is saved; give each a Config.Name", attr("cache", config.Name))
		}
	}
}

// disownIfLikeLocked stops saving a cache that could be taken for another after
// a restart, since made-up names go by the order in which caches are created.
func (c *Cache[K, V]) disownIfLikeLocked(other mirror.Description) bool {
	if !c.saved.description.IsLike(other) {
		return false
	}
	c.saved.DisownLocked()
	if c.counts.restored.Load() > 0 {
		// They may have been the other's, and loaders may have built on them.
		c.client.tracker.Apply(binlog.Change{Op: binlog.OpAll})
	}
	return true
}

// storingLocked precedes each store of a new value.
func (s *saved[K, V]) storingLocked(key K) {
	_, replaces := s.cache.values.Peek(key)
	if !replaces {
		// One that has expired here may live longer on disk, if its TTL was cut.
		s.cache.values.Delete(key)
	}
	s.StoringLocked(key, replaces)
}

func (s *saved[K, V]) ID(key K) (mirror.ID, bool) {
	own := s.cache.rowOf(key)
	if own.direct && own.forms != nil {
		return mirror.RowID(own.forms), true
	}
	return mirror.KeyID(keyform.Spell(key)), own.binding != nil
}

func (s *saved[K, V]) keyOf(id mirror.ID) (key K, ok bool) {
	c := s.cache
	parts, isRow, ok := id.Parts()
	switch b := c.binding.Load(); {
	case !ok || b == nil:
		return key, false
	case !isRow:
		return keyform.Parse[K](parts)
	case b.private || len(parts) != len(b.Parts):
		return key, false
	default:
		return c.codec.Join(parts, b.Parts)
	}
}

func (s *saved[K, V]) Scan(cursor uint64) ([]K, uint64) { return s.cache.values.Scan(cursor) }

// Read leaves out a value that is due for a refresh, which the engine could not be given back.
func (s *saved[K, V]) Read(key K) (e mirror.Entry, ok bool) {
	c, now := s.cache, time.Now()
	entry, ok := c.values.Peek(key)
	if !ok || entry.TTL < 0 {
		return e, false
	}
	if e.Targets = targetsOf(entry.Guard); entry.TTL > 0 {
		e.Expires = now.Add(entry.TTL).Add(c.config.RefreshAhead)
	}
	var err error
	if e.Value, err = s.codec.Append(nil, &entry.Value); err != nil {
		c.noteCodecError("a value cannot be saved", err)
	}
	return e, err == nil
}

// restore brings back the entries that attachLocked has claimed.
func (s *saved[K, V]) restore() {
	if err := apart(func() error {
		s.Restore(s.decode)
		return nil
	}); err != nil {
		s.cache.noteCodecError("saved values cannot be restored", err)
	}
}

func (s *saved[K, V]) decode(id mirror.ID, data []byte, left time.Duration) func([]track.Target) bool {
	c, config := s.cache, &s.cache.config
	if config.TTL > 0 && (left == 0 || left > config.TTL) {
		left = config.TTL
	}
	key, ok := s.keyOf(id)
	if !ok || s.codec == nil || left != 0 && left <= config.RefreshAhead {
		return nil
	}
	decoded := time.Now()
	var value V
	if err := s.codec.Decode(data, &value); err != nil {
		c.noteCodecError("a saved value cannot be read, and counts as a miss", err)
		return nil
	}
	outcome, own := c.resultOf(value, true), c.rowOf(key)
	annex.MakeRoom(c.client.store, outcome.cost)
	return func(targets []track.Target) bool {
		outcome.fetched, outcome.restored = true, true
		if left != 0 {
			if outcome.ttl = left - config.RefreshAhead - time.Since(decoded); outcome.ttl <= 0 {
				return false
			}
		}
		stored := own.binding != nil && own.binding == c.binding.Load() &&
			c.storeLocked(&slot[K, V]{key: key, row: own, answer: outcome.answer}, outcome, targets)
		if stored {
			c.counts.restored.Add(1)
		}
		return stored
	}
}
