package engine

import (
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/freshet-cache/freshet/engine/internal/clock"
	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/engine/internal/hash"
	"github.com/freshet-cache/freshet/engine/internal/list"
	"github.com/freshet-cache/freshet/engine/internal/set"
	"github.com/freshet-cache/freshet/engine/internal/sortedset"
	"github.com/freshet-cache/freshet/internal/journal"
)

// keysPerTurn keeps a writer's wait for a snapshot to a few microseconds.
const keysPerTurn = 32

// writeSnapshot copies the keys in short turns, between which writers change
// them. So the copy is of no one moment. The journal adds to it all that was
// logged meanwhile, and replaying that makes it exact: see [loader]. An error
// from betweenTurns, which is called with no lock held, abandons it.
func (d *disk) writeSnapshot(turnBytes int, betweenTurns func() error) error {
	k := d.keys
	k.mu.Lock() // so that no write is logged but not yet in the table
	changes := d.changes.Load()
	file, err := d.journal.BeginSnapshot()
	k.mu.Unlock()
	if err != nil {
		return fmt.Errorf("engine: %w", err)
	}
	defer file.Abort()

	w := snapshotWriter{keys: k, file: file, calendar: k.store.clock.Calendar(), turnBytes: turnBytes, betweenTurns: betweenTurns}
	if err := w.writeAll(); errors.Is(err, ErrClosed) {
		return err
	} else if err != nil {
		return fmt.Errorf("engine: %w", err)
	}
	// A key that was changed, and evicted before its turn, would come back with that change alone.
	if err := d.logDepartures(); err != nil && file.HasTail() {
		return err
	}
	if err := file.Commit(); err != nil {
		return fmt.Errorf("engine: %w", err)
	}
	d.changes.Add(-changes)
	return nil
}

type snapshotWriter struct {
	keys         *keys
	file         *journal.Snapshot
	calendar     clock.Calendar
	turnBytes    int
	betweenTurns func() error

	record []byte
	err    error
}

func (w *snapshotWriter) writeAll() error {
	store := w.keys.store
	w.add(effect.Effect{Op: effect.Expect, Number: int64(w.keys.entries.Stats().Entries)})
	var nodes []*keyNode
	for cursor, first := uint64(0), true; w.err == nil && (first || cursor != 0); first = false {
		store.mu.Lock()
		cursor = w.keys.entries.table.Scan(cursor, func(n *keyNode) { nodes = append(nodes, n) })
		store.mu.Unlock()
		for rest := range slices.Chunk(nodes, keysPerTurn) {
			for len(rest) > 0 && w.err == nil {
				rest = w.takeTurn(rest)
			}
		}
		runtime.Gosched() // or a writer that was woken here may wait for this processor
		nodes = nodes[:0]
	}
	if len(w.record) > 0 {
		w.flush()
	}
	return w.err
}

// takeTurn writes nodes up to a record's worth, and returns the rest. Expired keys
// are kept too, since the log may extend them.
func (w *snapshotWriter) takeTurn(nodes []*keyNode) []*keyNode {
	w.keys.mu.RLock()
	for len(nodes) > 0 && len(w.record) < w.turnBytes {
		key, v, deadline := nodes[0].Key, nodes[0].Value.value, nodes[0].Value.deadline()
		nodes = nodes[1:]
		w.add(effect.Effect{Op: effect.Select, Name: key})
		if !w.addSmall(v) {
			w.keys.mu.RUnlock()
			w.writeLarge(key, v)
			w.keys.mu.RLock()
		}
		if deadline != clock.Never {
			w.add(expiryEffect(deadline, w.calendar))
		}
	}
	w.keys.mu.RUnlock()
	if len(w.record) >= w.turnBytes {
		w.flush()
	}
	return nodes
}

func (w *snapshotWriter) add(e effect.Effect) { w.record = effect.Append(w.record, e) }

func (w *snapshotWriter) flush() {
	if w.err == nil {
		w.err = w.betweenTurns()
	}
	if w.err == nil {
		w.err = w.file.Write(w.record)
	}
	w.record = reuse(w.record, 4*w.turnBytes)
}

// addSmall reports whether v was small enough to be added at once.
func (w *snapshotWriter) addSmall(v value) bool {
	switch v.kind() {
	case kindHash:
		return w.addPacked(effect.HashPacked, referent[hash.Hash](v))
	case kindSet:
		return w.addPacked(effect.SetPacked, referent[set.Set](v))
	case kindSortedSet:
		return w.addPacked(effect.SortedPacked, referent[sortedset.Set](v))
	case kindList:
		l := referent[list.List](v)
		if l.Bytes() > int64(w.turnBytes) {
			return false
		}
		for chunk := range l.Chunks() {
			w.add(chunkEffect(l, chunk))
		}
	default:
		if v.kind() != kindInteger && len(v.peek()) > w.turnBytes {
			return false
		}
		w.add(stringEffect(v))
	}
	return true
}

type packable interface {
	Len() int
	Packed() (data []byte, ok bool)
}

func (w *snapshotWriter) addPacked(op effect.Op, c packable) bool {
	data, ok := c.Packed()
	// An empty one has been deleted since the table was read.
	if ok && c.Len() > 0 {
		w.add(effect.Effect{Op: op, Data: textOf(data)})
	}
	return ok
}

func chunkEffect(l *list.List, chunk []byte) effect.Effect {
	return effect.Effect{Op: effect.ListChunk, Data: textOf(chunk), Version: l.Version}
}

// writeLarge takes the lock of the keys for a part at a time. If v is replaced
// meanwhile, the log has that.
func (w *snapshotWriter) writeLarge(key string, v value) {
	switch v.kind() {
	case kindHash:
		w.writeScan(key, func(cursor uint64, add func(effect.Effect)) uint64 {
			return referent[hash.Hash](v).Scan(cursor, scanCount, func(name, value string) {
				add(effect.Effect{Op: effect.HashPut, Name: name, Data: value})
			})
		})
	case kindSet:
		w.writeScan(key, func(cursor uint64, add func(effect.Effect)) uint64 {
			return referent[set.Set](v).Scan(cursor, scanCount, func(member string) {
				add(effect.Effect{Op: effect.SetAdd, Name: member})
			})
		})
	case kindSortedSet:
		w.writeScan(key, func(cursor uint64, add func(effect.Effect)) uint64 {
			return referent[sortedset.Set](v).Scan(cursor, scanCount, func(member string, score float64) {
				add(effect.Effect{Op: effect.SortedPut, Name: member, Number: effect.NumberOf(score)})
			})
		})
	case kindList:
		w.writeList(key, referent[list.List](v))
	default:
		w.writeString(key, v)
	}
}

// endPart writes the record if it is full, and starts the next with the same key.
func (w *snapshotWriter) endPart(key string) {
	if len(w.record) >= w.turnBytes+2*len(key) {
		w.flush()
		w.add(effect.Effect{Op: effect.Select, Name: key})
	}
}

func (w *snapshotWriter) writeScan(key string, scan func(cursor uint64, add func(effect.Effect)) uint64) {
	var part []effect.Effect
	for cursor, first := uint64(0), true; w.err == nil && (first || cursor != 0); first = false {
		part = part[:0]
		w.keys.mu.RLock()
		cursor = scan(cursor, func(e effect.Effect) { part = append(part, e) })
		w.keys.mu.RUnlock()
		for _, e := range part {
			w.add(e)
			w.endPart(key)
		}
	}
}

// writeList needs a list of one moment. A clone shares all chunks but those that are written meanwhile.
func (w *snapshotWriter) writeList(key string, l *list.List) {
	w.keys.mu.Lock()
	l = l.Clone()
	w.keys.mu.Unlock()
	for chunk := range l.Chunks() {
		w.add(chunkEffect(l, chunk))
		if w.endPart(key); w.err != nil {
			return
		}
	}
}

// writeString goes from the end, so that loading allocates once. A string only grows in place.
func (w *snapshotWriter) writeString(key string, v value) {
	w.keys.mu.RLock()
	end := len(v.peek())
	w.keys.mu.RUnlock()
	for ; end > 0 && w.err == nil; end -= w.turnBytes {
		start := max(end-w.turnBytes, 0)
		w.keys.mu.RLock()
		w.add(effect.Effect{Op: effect.Patch, Data: v.peek()[start:end], Number: int64(start)})
		w.keys.mu.RUnlock()
		w.endPart(key)
	}
}
