package mirror

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/heapsize"
	"github.com/freshet-cache/freshet/internal/keycopy"
	"github.com/freshet-cache/freshet/internal/shared"
	"github.com/freshet-cache/freshet/internal/wholemap"
)

// shelfLife is how long entries wait for their cache.
const shelfLife = 5 * time.Minute

// A shelf stands in for a cache that has not been created yet. It is the owner
// of that cache's rows, so that changes and invalidations reach its entries.
type shelf struct {
	tracker *track.Tracker
	entries wholemap.Map[ID, dormant]
	gone    *keySet[ID]
	// leaving is an entry whose departure is no news to the disk.
	leaving atomic.Pointer[ID]

	// The client's lock guards the rest.
	description Description
	binding     track.Binding // without a shape while the feed does not watch the table
}

// A dormant is a deadline, as a varint, and then a value. As two fields they would
// take more room than most rows do in their cache, and a full one would not fit.
type dormant string

func newDormant(expires int64, value []byte) dormant {
	return dormant(string(binary.AppendVarint(make([]byte, 0, binary.MaxVarintLen64), expires)) + string(value))
}

func (d dormant) split() (expires int64, value []byte) {
	data := []byte(d)
	expires, n := binary.Varint(data)
	return expires, data[n:]
}

func newShelf(m *Mirror) (*shelf, error) {
	copier, err := keycopy.For[ID]()
	if err != nil {
		return nil, err
	}
	s := &shelf{tracker: m.client.Tracker, gone: &keySet[ID]{budget: &m.budget, copier: copier}}
	// What nobody may ever claim must not displace what is in use.
	if s.entries, err = wholemap.New[ID, dormant](m.client.Store, annex.MapOptions{Yields: true}); err != nil {
		return nil, err
	}
	s.entries.OnDeparture(func(id ID) {
		if quiet := s.leaving.Load(); quiet == nil || *quiet != id {
			s.gone.add(id, 0)
		}
	})
	return s, nil
}

func (s *shelf) isPrivate() bool { return len(s.description.Columns) == 0 }

func (s *shelf) openLocked(d Description) {
	s.closeLocked()
	if s.description = d; s.isPrivate() {
		s.binding = s.tracker.BindPrivate(d.Name, s)
	}
	s.rebindLocked()
}

func (s *shelf) closeLocked() {
	s.tracker.Unbind(s)
	s.binding = track.Binding{}
	s.entries.Clear()
}

func (s *shelf) rebindLocked() {
	if s.isPrivate() {
		return
	}
	next, _ := s.tracker.Bind(s.description.Table, s.description.Columns, s) // the cache will say what is wrong
	if next.Shape != s.binding.Shape {
		s.entries.Clear()
	}
	s.binding = next
}

// putLocked has an entry that it cannot keep deleted from the disk, where no change would reach it.
func (s *shelf) putLocked(id ID, d dormant, dependencies []shared.Dependency) {
	targets, ok := s.tracker.Adopt(dependencies)
	for i, target := range targets {
		// One that has been widened would hide from the disk what ends it.
		ok = ok && slices.Equal(target.Dependency().Columns, dependencies[i].Columns)
	}
	if ok && s.binding.Shape != nil {
		e := annex.Entry[dormant]{Value: d, Cost: heapsize.Alloc(int64(len(d)), false)}
		if len(targets) > 0 {
			guard := s.tracker.Watch(targets, false, func() { s.entries.Delete(id) })
			const closure = 32
			e.Guard, e.Cost = guard, e.Cost+guard.Bytes()+closure+heapsize.Alloc(int64(len(id)), false)
		}
		if s.entries.SetEntry(id, e) == nil {
			return
		}
	}
	s.entries.Delete(id)
	s.gone.add(id, 0)
}

func (s *shelf) removeQuietlyLocked(id ID) (found bool) {
	s.leaving.Store(&id)
	defer s.leaving.Store(nil)
	return s.entries.Delete(id)
}

// all is for a snapshot, so that a process that ends early leaves the next one warm.
func (s *shelf) all(yield func(ID, Entry) bool) {
	for cursor, more := uint64(0), true; more; more = cursor != 0 {
		var ids []ID
		ids, cursor = s.entries.Scan(cursor)
		for _, id := range ids {
			if e, ok := s.peek(id); ok && !yield(id, e) {
				return
			}
		}
	}
}

func (s *shelf) peek(id ID) (e Entry, ok bool) {
	found, ok := s.entries.Peek(id)
	expires, value := found.Value.split()
	if e.Value = value; expires != 0 {
		e.Expires = time.UnixMilli(expires)
	}
	if guard, ok := found.Guard.(*track.Guard); ok {
		e.Targets = slices.Collect(guard.Targets())
	}
	return e, ok
}

// RowChanged implements [track.Owner].
func (s *shelf) RowChanged(forms []string, _ bool) { s.entries.Delete(RowID(forms)) }

// AllChanged implements [track.Owner].
func (s *shelf) AllChanged(bool) { s.entries.Clear() }

// obeyLocked does what the cache would for another service's invalidation.
func (s *shelf) obeyLocked(inv fleet.Invalidation) {
	switch {
	case inv.Cache != s.description.FleetName || !s.isPrivate():
	case keyform.Fits(s.description.KeyLayout, inv.Key):
		s.tracker.DropRow(s.binding.KeyRow(inv.Key))
		s.entries.Delete(KeyID(inv.Key))
	default:
		s.tracker.DropPrivate(s.binding)
	}
}
