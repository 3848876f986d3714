package tierfaults

import (
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	crowdSize, callers = 8, 100
	// Only a holder that is to fail has a short lock, so no other runs out on a busy machine.
	longLock, shortLock = time.Hour, time.Second
)

func TestAColdKeyCostsTheFleetOneQuery(t *testing.T) {
	t.Parallel()
	c := newContest(t)
	crowd := c.start(t, crowdSize, longLock)
	scenarios{
		{"all at once", func(t *testing.T) { c.stampede(t, crowd) }},
		{"holder killed", func(t *testing.T) { c.killHolder(t, crowd) }},
		{"holder frozen until its successor has stored", func(t *testing.T) { c.wakeHolderLast(t, crowd) }},
		{"holder frozen until its successor has the lock", func(t *testing.T) { c.wakeHolderFirst(t, crowd) }},
	}.run(t)
}

func (c *contest) newKey(t *testing.T) int64 {
	c.lastID++
	servers.Exec(t, c.Database.DB, probe{id: c.lastID}.fill(createItem))
	return c.lastID
}

// stampede keeps the load from returning until all 800 callers have missed.
func (c *contest) stampede(t *testing.T, crowd []*rival) {
	c.ask(t, c.newKey(t), crowd...)
	loader := c.loader(t)
	loader.release(t)
	c.expect(t, len(crowd), loadOf(loader.name, 1))
}

// takeOver has a holder fail in its load, and returns when one of the crowd is in its own.
func (c *contest) takeOver(t *testing.T, key int64, crowd []*rival, fail func(*rival, testing.TB)) (holder, successor *rival) {
	holder = c.start(t, 1, shortLock)[0]
	c.ask(t, key, holder)
	c.loader(t)
	fail(holder, t)
	began := time.Now()
	c.ask(t, key, crowd...)
	successor = c.loader(t)
	t.Logf("a lock of %v was taken over %v after its holder failed", shortLock, time.Since(began).Round(10*time.Millisecond))
	return holder, successor
}

func (c *contest) killHolder(t *testing.T, crowd []*rival) {
	_, successor := c.takeOver(t, c.newKey(t), crowd, (*rival).Kill)
	successor.release(t)
	c.expect(t, len(crowd), loadOf(successor.name, 1))
}

// wakeHolderLast leaves the row as it is, so that only the lock can refuse the late write.
func (c *contest) wakeHolderLast(t *testing.T, crowd []*rival) {
	key, last := c.newKey(t), crowd[0]
	holder, successor := c.takeOver(t, key, crowd[1:], (*rival).Freeze)
	successor.release(t)
	c.expect(t, len(crowd)-1, loadOf(successor.name, 1))
	c.wake(t, holder)
	c.ask(t, key, last)
	c.expect(t, 1, loadOf(successor.name, 1))
}

func (c *contest) wakeHolderFirst(t *testing.T, crowd []*rival) {
	holder, successor := c.takeOver(t, c.newKey(t), crowd, (*rival).Freeze)
	c.wake(t, holder)
	successor.release(t)
	c.expect(t, len(crowd), loadOf(successor.name, 1))
}

// wake returns when a frozen holder has finished its load and tried to store it.
func (c *contest) wake(t *testing.T, holder *rival) {
	holder.Thaw(t)
	holder.release(t)
	c.expect(t, 1, loadOf(holder.name, 1))
	must(t, holder.input.Close()) // Close waits for the write
	if code := holder.Wait(t); code != 0 {
		t.Fatalf("%s exited with code %d", holder.name, code)
	}
}
