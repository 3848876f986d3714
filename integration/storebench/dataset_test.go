package storebench

import (
	"iter"
	"runtime"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/freshet-cache/freshet/engine"
)

const (
	million = 1_000_000

	elementsPerWrite  = 100
	commandsPerFlight = 1_000
)

// A dataset is keys of one size, whose kinds take turns. A string has one element, whatever the size.
type dataset struct {
	kinds          []kind
	keys, elements int
}

func uniform(of kind, keys, elements int) dataset {
	return dataset{kinds: []kind{of}, keys: keys, elements: elements}
}

// A write is one command, which both stores get.
type write struct {
	kind  *kind
	key   string
	words []string
}

func (d dataset) writes() iter.Seq[write] {
	return func(yield func(write) bool) {
		for k := range d.keys {
			w, elements := write{kind: &d.kinds[k%len(d.kinds)], key: keyName(k)}, d.elements
			if w.kind.isString() {
				elements = 1
			}
			for i := range elements {
				w.words = append(w.words, w.kind.element(k, i)...)
				if w.kind.variadic && (i+1)%elementsPerWrite != 0 && i+1 < elements {
					continue
				}
				if !yield(w) {
					return
				}
				w.words = w.words[:0]
			}
		}
	}
}

// fill writes through the Go API.
func (d dataset) fill(b *testing.B, store *engine.Store) {
	for w := range d.writes() {
		must(b, w.kind.write(store, w.key, w.words))
	}
}

// send writes through the protocol, on a connection that it closes.
func (d dataset) send(b *testing.B, addr string) {
	client := connect(addr)
	defer client.Close()
	pipeline := client.Pipeline()
	for w := range d.writes() {
		args := append(make([]any, 0, 2+len(w.words)), w.kind.command, w.key)
		for _, word := range w.words {
			args = append(args, word)
		}
		if pipeline.Do(b.Context(), args...); pipeline.Len() == commandsPerFlight {
			must(b, errorOf(pipeline.Exec(b.Context())))
		}
	}
	must(b, errorOf(pipeline.Exec(b.Context())))
}

// connect makes a client that repeats no command.
func connect(addr string) *redis.Client {
	return redis.NewClient(&redis.Options{Addr: addr, Protocol: 2, DisableIdentity: true, MaxRetries: -1, ReadTimeout: patience})
}

// roomy are the options of a store that evicts nothing here, and takes a snapshot only when asked.
func roomy(dir string) engine.Options {
	return engine.Options{MaxBytes: 8 << 30, Eviction: engine.EvictNone, Dir: dir, RewriteBytes: 8 << 30}
}

// open returns a store that is closed when the benchmark ends, or before.
func open(b *testing.B, dir string) *engine.Store {
	store, err := engine.Open(roomy(dir))
	must(b, err)
	b.Cleanup(func() { must(b, store.Close()) })
	return store
}

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
