package mirror

import (
	"iter"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/keycopy"
)

// An Entry is an encoded value with all that is saved beside it.
type Entry struct {
	Value   []byte
	Expires time.Time // zero for never
	Targets []track.Target
}

// A Source is a cache as its copy reads it. No call is made under the client's lock.
type Source[K comparable] interface {
	// ID returns the same for a key until its table changes as a whole, and false
	// while the key can have no entry.
	ID(key K) (ID, bool)
	// Read returns false for a key that has no entry to save.
	Read(key K) (Entry, bool)
	// Scan is the Scan of an engine's map.
	Scan(cursor uint64) (keys []K, next uint64)
}

// A Copy is one cache's part of a mirror.
type Copy[K comparable] struct {
	mirror        *Mirror
	section       *section
	source        Source[K]
	unsaved, gone keySet[K]
	off           atomic.Bool

	// The turn guards these.
	forgotAt time.Duration // when unsaved last overflowed
	unsure   bool          // a second delete may yet drop one of those entries
}

// A liveCopy is a Copy without its type of key. The functions that it returns
// are for use outside the client's lock.
type liveCopy interface {
	takeGoneLocked() (ids iter.Seq[ID], overflowed bool)
	takeUnsavedLocked(before time.Duration) (entries iter.Seq2[ID, Entry], needsSnapshot bool)
	all(yield func(ID, Entry) bool)
}

// AttachLocked adds a cache to m. It claims what is saved under the same
// description, for Restore. A cache without a source has nothing saved.
func AttachLocked[K comparable](m *Mirror, d Description, copier keycopy.Copier[K], source Source[K]) *Copy[K] {
	sec := m.sectionLocked(d.Name)
	if sec == nil || !sec.IsLike(d) {
		m.forgetAliasesLocked(d)
	}
	if sec == nil {
		sec = &section{}
		m.sections = append(m.sections, sec)
	} else if !sec.IsLike(d) {
		m.forgetLocked(sec)
	}
	c := &Copy[K]{mirror: m, section: sec, source: source}
	c.unsaved.budget, c.unsaved.copier = &m.budget, copier
	c.gone.budget, c.gone.copier = &m.budget, copier
	c.off.Store(source == nil)
	sec.Description, sec.live = d, c
	m.revision++
	return c
}

// DisownLocked ends the saving, and leaves nothing that a later process could claim.
func (c *Copy[K]) DisownLocked() {
	c.off.Store(true)
	c.mirror.disownLocked(c.section)
}

// StoringLocked must precede each store of a value, and be told if that replaces one.
func (c *Copy[K]) StoringLocked(key K, replaces bool) {
	if replaces {
		c.Departed(key)
	}
	if !c.off.Load() {
		c.unsaved.add(key, time.Since(c.mirror.opened))
	}
}

// Departed must be called for each value that leaves, unless the tracker has dropped its shape.
func (c *Copy[K]) Departed(key K) {
	if !c.off.Load() {
		c.gone.add(key, 0)
	}
}

func (c *Copy[K]) takeGoneLocked() (iter.Seq[ID], bool) {
	keys, overflowed := c.gone.take()
	return func(yield func(ID) bool) {
		for key := range keys {
			if id, ok := c.source.ID(key); ok && !yield(id) {
				return
			}
		}
	}, overflowed
}

func (c *Copy[K]) takeUnsavedLocked(before time.Duration) (iter.Seq2[ID, Entry], bool) {
	keys, overflowed := c.unsaved.takeOlder(before)
	if overflowed {
		c.forgotAt = time.Since(c.mirror.opened)
	}
	needsSnapshot := overflowed || c.unsure
	c.unsure = needsSnapshot && before <= c.forgotAt
	return func(yield func(ID, Entry) bool) { c.read(maps.Keys(keys), yield) }, needsSnapshot
}

func (c *Copy[K]) all(yield func(ID, Entry) bool) {
	for cursor, more := uint64(0), !c.off.Load() && !c.unsure; more; {
		var keys []K
		keys, cursor = c.source.Scan(cursor)
		more = c.read(slices.Values(keys), yield) && cursor != 0
	}
}

// read leaves the entries that are unsaved to a later checkpoint. They may be
// too young, and deletes of what they replaced may still be to come.
func (c *Copy[K]) read(keys iter.Seq[K], yield func(ID, Entry) bool) (more bool) {
	for key := range keys {
		// The ID comes first. If it is outdated, the drop of its table is yet to be written.
		id, ok := c.source.ID(key)
		if !ok || c.off.Load() {
			continue
		}
		if e, ok := c.source.Read(key); ok && !c.unsaved.mayHave(key) && !yield(id, e) {
			return false
		}
	}
	return true
}
