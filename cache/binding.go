package cache

import (
	"hash/maphash"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/policy"
)

// A binding ties a cache's keys to one description of its table.
type binding struct {
	track.Binding
	// private is set if keys stand for no columns, so that only Invalidate names them.
	private bool
	table   *track.Target // what every entry depends on, for a Table without Columns
	bloom   *policy.Bloom // nil without a guard
}

// A row is what a key stands for.
type row struct {
	binding *binding // nil if changes to it cannot be seen
	target  track.Target
	// direct is set if a change to target leads to the key without the index.
	direct bool
	forms  []string // nil unless target is a row of the binding's shape
}

func (c *Cache[K, V]) rowOf(key K) row {
	b := c.binding.Load()
	switch {
	case b == nil:
		return row{}
	case b.private && c.client.tracker.Shares():
		return row{binding: b, target: b.KeyRow(keyform.Spell(key)), direct: true}
	case b.private:
		return row{binding: b, target: b.Row(maphash.Comparable(c.seed, key)), direct: true}
	}
	forms, ok := b.Forms(c.codec.Split(key))
	if !ok || len(forms) == 0 {
		return row{binding: b, target: b.Table()}
	}
	guess, ok := c.codec.Join(forms, b.Parts)
	return row{binding: b, target: b.RowOf(forms), direct: ok && guess == key, forms: forms}
}

// bindLocked leaves the cache unbound, and is no error, until the feed has a catalog.
func (c *Cache[K, V]) bindLocked() error {
	tracker, config := c.client.tracker, &c.config
	next := &binding{private: len(config.Columns) == 0}
	old := c.binding.Load()
	if config.Table != "" {
		if !tracker.Ready() {
			return nil
		}
		var err error
		if next.Binding, err = tracker.Bind(config.Table, config.Columns, owner[K, V]{c}); err != nil {
			return err
		}
	}
	if next.private {
		c.bindPrivateLocked(old, next)
		return nil
	}
	if old != nil && old.Shape == next.Shape {
		return nil
	}
	if next.Cause != "" {
		c.client.widenedLocked(next.Cause, next.TableName())
	}
	if config.Keys != nil && len(next.Parts) > 0 {
		var err error
		if next.bloom, err = policy.NewBloom(config.FalsePositiveRate); err != nil {
			return err
		}
		c.wake.Send()
	}
	c.binding.Store(next)
	return nil
}

func (c *Cache[K, V]) bindPrivateLocked(old, next *binding) {
	if next.Shape != nil {
		table := next.Table()
		next.table = &table
	}
	if c.private.Shape == nil {
		c.private = c.client.tracker.BindPrivate(c.config.Name, owner[K, V]{c})
	}
	next.Binding = c.private
	if old == nil || next.table != nil && *next.table != *old.table {
		c.binding.Store(next)
	}
}

func (c *Cache[K, V]) rebindLocked() {
	if err := c.bindLocked(); err != nil {
		c.binding.Store(nil)
		c.client.warnLocked("a cache stores nothing until its table is back as configured",
			attr("cache", c.config.Name), attr("reason", err.Error()))
	}
}

// owner keeps the tracker's callbacks out of a cache's exported methods. They
// are called under the client's lock.
type owner[K comparable, V any] struct {
	cache *Cache[K, V]
}

func (o owner[K, V]) RowChanged(forms []string, exists bool) {
	c := o.cache
	b := c.binding.Load()
	if b == nil {
		return
	}
	c.teachGuard(b, forms, exists)
	if key, ok := c.codec.Join(forms, b.Parts); ok {
		c.dropLocked(key)
	}
}

func (o owner[K, V]) AllChanged(unknownRows bool) {
	c := o.cache
	if b := c.binding.Load(); unknownRows && b != nil && b.bloom != nil {
		b.bloom.Distrust()
		c.wake.Send()
	}
	c.values.Clear()
	c.absences.Clear()
}
