package cache

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"unsafe"

	"github.com/freshet-cache/freshet/cache/internal/keyform"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/internal/annex"
)

// A window shows a cache's values to the engine's listener. Looking through it
// counts as no hit, and starts no load.
type window[K comparable, V any] struct {
	cache  *Cache[K, V]
	prefix string
}

func (c *Cache[K, V]) openWindow() {
	annex.AddRows(c.client.store, window[K, V]{cache: c, prefix: annex.Prefix + keyform.Escape(c.config.Name) + ":"})
}

func (w window[K, V]) Prefix() string { return w.prefix }
func (w window[K, V]) Len() int       { return w.cache.values.Stats().Entries }

func (w window[K, V]) Scan(cursor uint64) ([]string, uint64) {
	keys, next := w.cache.values.Scan(cursor)
	labels := make([]string, len(keys))
	for i, key := range keys {
		labels[i] = w.prefix + keyform.Label(key)
	}
	return labels, next
}

func (w window[K, V]) keyOf(label string) (key K, ok bool) {
	if label, ok = strings.CutPrefix(label, w.prefix); !ok {
		return key, false
	}
	return keyform.ParseLabel[K](label)
}

func (w window[K, V]) find(label string) (key K, entry annex.Entry[V], ok bool) {
	if key, ok = w.keyOf(label); !ok || w.cache.client.isReplaying() {
		return key, entry, false
	}
	entry, ok = w.cache.values.Peek(key)
	return key, entry, ok && w.cache.sinceExpiry(entry) < 0
}

// Describe measures the value again, since the engine does not tell an entry's cost.
func (w window[K, V]) Describe(label string) (row annex.Row, ok bool) {
	c := w.cache
	key, entry, ok := w.find(label)
	if !ok {
		return row, false
	}
	if entry.TTL != 0 {
		row.TTL = entry.TTL + c.config.RefreshAhead
	}
	const header = 16
	row.Bytes = header + int64(unsafe.Sizeof(key)+unsafe.Sizeof(entry.Value)) + int64(c.copier.Len(key))
	if guard, ok := entry.Guard.(*track.Guard); ok {
		row.Bytes += guard.Bytes()
	}
	_ = apart(func() error { // if Config.Cost panics, the value goes uncounted
		row.Bytes += c.resultOf(entry.Value, true).cost
		return nil
	})
	return row, true
}

// JSON leaves out the encoder's own words, which may quote the value.
func (w window[K, V]) JSON(label string) (text []byte, found bool, err error) {
	_, entry, found := w.find(label)
	if !found {
		return nil, false, nil
	}
	if apart(func() (err error) {
		text, err = json.Marshal(&entry.Value)
		return err
	}) != nil {
		return nil, true, w.cache.fail(fmt.Errorf("encoding/json cannot write this %T", entry.Value))
	}
	return text, true, nil
}

func (w window[K, V]) Delete(ctx context.Context, label string) (found bool, err error) {
	key, ok := w.keyOf(label)
	if !ok {
		return false, nil
	}
	_, _, found = w.find(label)
	return found, apart(func() error { return w.cache.Invalidate(ctx, key) })
}
