package sqlcache

import (
	"sync/atomic"
	"time"
)

const gridlockInterval = 2 * time.Millisecond

// A gridlock is watched for while reads miss. database/sql lends a connection
// before a read can ask for its turn to load, and a loader has its turn before it
// asks for a connection. With both used up, each would wait for the other.
type gridlock struct {
	isFull  func() bool // every connection that the DB may have is lent
	resolve func()

	misses   atomic.Int64
	watching atomic.Bool
}

func (g *gridlock) enter() {
	g.misses.Add(1)
	g.watch()
}

func (g *gridlock) leave() { g.misses.Add(-1) }

func (g *gridlock) watch() {
	if g.misses.Load() == 0 || g.watching.Swap(true) {
		return
	}
	time.AfterFunc(gridlockInterval, func() {
		if g.isFull() {
			g.resolve()
		}
		g.watching.Store(false)
		g.watch()
	})
}
