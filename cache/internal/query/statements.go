package query

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

const (
	// MaxTextBytes is the length of the longest statement that is analysed.
	MaxTextBytes = 64 << 10
	// meanTextBytes bounds the texts together, in proportion to Options.MaxStatements.
	meanTextBytes = 2 << 10
)

// A statement is a text with its plan in one session.
type statement struct {
	statementKey
	analysis  atomic.Pointer[analysis] // nil until the first has ended
	analysing Turn
	used      atomic.Bool // since eviction last passed it
}

type statementKey struct {
	session *Session
	text    string
}

// An analysis is a plan, and how long it holds.
type analysis struct {
	// id begins the keys of its results. It lasts for as long as the plan comes out the same.
	id      uint64
	plan    Plan
	reason  string // why it is not cached: the plan's, or the catalog's
	sources []source

	catalog *binlog.Catalog
	version uint64 // the session's
	began   time.Duration
	failed  bool // it holds only for a short while, and has no marks
}

// statements is a bounded table whose readers take no lock. It evicts by second chance.
type statements struct {
	limit  int
	byKey  sync.Map // of *statement by statementKey
	lastID atomic.Uint64
	// front is a short cut to byKey, which hashes and compares its keys by reflection.
	// A place belongs to the first statement that finds it empty, until that is evicted.
	front [1024]atomic.Pointer[statement]

	mu    sync.Mutex // guards the rest, and writes to byKey and front
	queue []*statement
	bytes int
}

var textSeed = maphash.MakeSeed()

func (t *statements) frontOf(key statementKey) *atomic.Pointer[statement] {
	return &t.front[maphash.String(textSeed, key.text)%uint64(len(t.front))]
}

func (t *statements) get(key statementKey) *statement {
	s := t.frontOf(key).Load()
	if s == nil || s.statementKey != key {
		found, ok := t.byKey.Load(key)
		if !ok {
			return t.add(key)
		}
		s = found.(*statement)
	}
	if !s.used.Load() {
		s.used.Store(true)
	}
	return s
}

func (t *statements) add(key statementKey) *statement {
	t.mu.Lock()
	defer t.mu.Unlock()
	if found, ok := t.byKey.Load(key); ok {
		return found.(*statement)
	}
	t.bytes += len(key.text)
	for chances := len(t.queue); len(t.queue) >= t.limit || len(t.queue) > 0 && (t.bytes-MaxTextBytes)/meanTextBytes > t.limit; chances-- {
		oldest := t.queue[0]
		t.queue[0], t.queue = nil, t.queue[1:]
		if oldest.used.Swap(false) && chances > 0 {
			t.queue = append(t.queue, oldest)
		} else {
			t.byKey.Delete(oldest.statementKey)
			t.frontOf(oldest.statementKey).CompareAndSwap(oldest, nil)
			t.bytes -= len(oldest.text)
		}
	}
	s := &statement{statementKey: statementKey{session: key.session, text: string([]byte(key.text))}, analysing: NewTurn()}
	t.byKey.Store(s.statementKey, s)
	t.frontOf(key).CompareAndSwap(nil, s)
	t.queue = append(t.queue, s)
	return s
}
