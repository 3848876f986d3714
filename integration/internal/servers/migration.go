package servers

import "testing"

// A Migration is a slot on its way from one primary to another.
type Migration struct {
	slot     int
	from, to *Redis
}

// BeginMigration marks slot as moving to a primary. Its keys stay where they
// are; a command for any other key of the slot is answered with ASK.
func (c *RedisCluster) BeginMigration(t testing.TB, slot int, to *Redis) *Migration {
	t.Helper()
	m := &Migration{slot: slot, from: c.Owner(t, slot), to: to}
	m.begin(t)
	return m
}

// MigrateSlots moves the slots from first to last, with their keys, to a primary.
func (c *RedisCluster) MigrateSlots(t testing.TB, first, last int, to *Redis) {
	t.Helper()
	// Owner waits for gossip, so it is asked before anything moves.
	var migrations []Migration
	for slot := first; slot <= last; slot++ {
		if from := c.Owner(t, slot); from != to {
			migrations = append(migrations, Migration{slot: slot, from: from, to: to})
		}
	}
	for _, m := range migrations {
		m.begin(t)
		m.Finish(t)
	}
	c.Owner(t, last)
}

func (m *Migration) begin(t testing.TB) {
	t.Helper()
	m.setSlot(t, m.to, "IMPORTING", m.from)
	m.setSlot(t, m.from, "MIGRATING", m.to)
}

// MoveKeys moves up to n keys, and returns how many it found.
func (m *Migration) MoveKeys(t testing.TB, n int) int {
	t.Helper()
	keys, err := m.from.client.ClusterGetKeysInSlot(t.Context(), m.slot, n).Result()
	check(t, err)
	if len(keys) == 0 {
		return 0
	}
	args := []any{"MIGRATE", loopback, m.to.port, "", 0, patience.Milliseconds(), "REPLACE", "AUTH2", adminUser, adminPassword, "KEYS"}
	for _, key := range keys {
		args = append(args, key)
	}
	check(t, m.from.client.Do(t.Context(), args...).Err())
	return len(keys)
}

// Finish moves the remaining keys and hands the slot over.
func (m *Migration) Finish(t testing.TB) {
	t.Helper()
	for moved := 1; moved > 0; {
		moved = m.MoveKeys(t, 1000)
	}
	m.setSlot(t, m.to, "NODE", m.to)
	m.setSlot(t, m.from, "NODE", m.to)
}

func (m *Migration) setSlot(t testing.TB, on *Redis, state string, peer *Redis) {
	t.Helper()
	check(t, on.client.Do(t.Context(), "CLUSTER", "SETSLOT", m.slot, state, nodeID(t, peer)).Err())
}
