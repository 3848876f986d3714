// Package outbox holds the invalidations that could not be published yet, in
// bounded memory and, if asked, in a file. When it is full it widens them; it
// never lets one go.
package outbox

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/freshet-cache/freshet/internal/fleet"
)

// The waiting invalidations are bounded by maxBytes: about 30,000 with one
// integer each. Past maxWide whole tables and caches, everything is invalidated.
const maxBytes, maxWide = 4 << 20, 256

var errClosed = errors.New("the feed is closed, and the invalidation has not reached the other services")

// An Outbox is safe for concurrent use, but for one caller of Due and Sent.
// The zero value is empty and keeps no file.
type Outbox struct {
	// Widened, if set, is told of each table or cache that an overflow has
	// widened. The name is empty when that is everything.
	Widened func(name string)

	mu      sync.Mutex // guards the rest
	due     []fleet.Invalidation
	waiting []fleet.Invalidation
	bytes   int
	wide    map[subject]bool // among waiting
	file    *file            // nil without one
	closed  bool
}

// A subject is a table, a cache or, if it is zero, everything.
type subject struct{ table, cache string }

func subjectOf(inv fleet.Invalidation) subject { return subject{inv.Table, inv.Cache} }

func sizeOf(inv fleet.Invalidation) int {
	size := 64 + len(inv.Table) + len(inv.Cache)
	for i, arg := range inv.Args {
		_, text := arg.Spell()
		size += 64 + len(inv.Columns[i]) + len(text)
	}
	for _, part := range inv.Key {
		size += 16 + len(part)
	}
	return size
}

// KeepIn adds what the file at path holds, and keeps the outbox there from now on.
func (o *Outbox) KeepIn(path string) error {
	left, err := load(path)
	if err != nil {
		return err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.addLocked(left)
	o.file = &file{path: path}
	return o.rewriteLocked()
}

// Add returns once the invalidations are on disk, if there is a file. If that
// fails, they are still held in memory.
func (o *Outbox) Add(invalidations []fleet.Invalidation) error {
	flush, widened, err := o.add(invalidations)
	for _, s := range widened {
		if o.Widened != nil {
			o.Widened(cmp.Or(s.table, s.cache))
		}
	}
	// Outside the lock, so that callers share the wait for the disk.
	if err == nil && flush != nil {
		if err = flush(); err != nil {
			o.mu.Lock()
			o.file.damaged = true
			o.mu.Unlock()
		}
	}
	if err != nil && !errors.Is(err, errClosed) {
		return fmt.Errorf("the invalidation is queued, but only in memory: %w", err)
	}
	return err
}

func (o *Outbox) add(invalidations []fleet.Invalidation) (flush func() error, widened []subject, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return nil, nil, errClosed
	}
	added, widened := o.addLocked(invalidations)
	switch {
	case o.file == nil:
		return nil, widened, nil
	case len(widened) > 0 || o.file.damaged:
		return nil, widened, o.rewriteLocked()
	default:
		flush, err = o.file.append(added)
		return flush, nil, err
	}
}

func (o *Outbox) addLocked(invalidations []fleet.Invalidation) (added []fleet.Invalidation, widened []subject) {
	for _, inv := range invalidations {
		if o.wide[subject{}] || o.wide[subjectOf(inv)] {
			continue
		}
		added = append(added, inv)
		if o.putLocked(inv); o.bytes > maxBytes || len(o.wide) > maxWide {
			widened = append(widened, o.widenLocked())
		}
	}
	return added, widened
}

func (o *Outbox) putLocked(inv fleet.Invalidation) {
	o.waiting, o.bytes = append(o.waiting, inv), o.bytes+sizeOf(inv)
	if len(inv.Columns) == 0 && len(inv.Key) == 0 {
		if o.wide == nil {
			o.wide = make(map[subject]bool)
		}
		o.wide[subjectOf(inv)] = true
	}
}

// widenLocked replaces the invalidations of the subject that takes the most room by one.
func (o *Outbox) widenLocked() (widest subject) {
	sizes := make(map[subject]int)
	for _, inv := range o.waiting {
		s := subjectOf(inv)
		if sizes[s] += sizeOf(inv); sizes[s] > sizes[widest] {
			widest = s
		}
	}
	if len(sizes) > maxWide {
		widest = subject{}
	}
	old := o.waiting
	o.waiting, o.bytes, o.wide = nil, 0, nil
	for _, inv := range old {
		if widest != (subject{}) && subjectOf(inv) != widest {
			o.putLocked(inv)
		}
	}
	o.putLocked(fleet.Invalidation{Table: widest.table, Cache: widest.cache})
	return widest
}

// Due returns what to send next. It returns the same until Sent is called.
func (o *Outbox) Due() []fleet.Invalidation {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.due) == 0 {
		o.due, o.waiting, o.bytes, o.wide = o.waiting, nil, 0, nil
	}
	return o.due
}

// Sent removes what Due returned.
func (o *Outbox) Sent() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.due = nil
	return o.rewriteLocked()
}

// Len returns the number of invalidations held.
func (o *Outbox) Len() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.due) + len(o.waiting)
}

func (o *Outbox) rewriteLocked() error {
	if o.file == nil {
		return nil
	}
	return o.file.rewrite(slices.Concat(o.due, o.waiting))
}

// Close fails if the outbox holds invalidations that are not on disk.
func (o *Outbox) Close() (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	left := len(o.due) + len(o.waiting)
	if o.file == nil {
		err = errors.New("give the client a folder in Options.Engine.Dir to keep them over a restart")
	} else {
		if o.file.damaged {
			err = o.rewriteLocked()
		}
		err = errors.Join(err, o.file.close())
	}
	if left == 0 || err == nil {
		return nil
	}
	return fmt.Errorf("%d invalidations have not reached the other services: %w", left, err)
}
