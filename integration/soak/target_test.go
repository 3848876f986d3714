package soak

import (
	"fmt"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

const (
	markPrefix    = "mark:"
	marksPerRound = 10
	// bystander has no row. If its key goes, a sweep of all keys may have covered up a lost delete.
	bystander = markPrefix + "0"
)

// A target checks that the sidecars delete a key in Redis for each new row of the
// table marks. Each row is written once, so no later change makes up for a lost delete.
type target struct {
	redis   *servers.Redis
	writers *writers
	last    int
	// deleted and swept count the keys that went one by one, and with all the others.
	deleted, swept int
}

// prepare sets the keys of one round. The function that it returns inserts their
// rows in the background, and returns another that waits for the keys to go.
func (g *target) prepare(t *testing.T) (insert func() (await func())) {
	ctx, client, first := t.Context(), g.redis.Client(), g.last+1
	g.last += marksPerRound
	var keys []string
	for i := range marksPerRound {
		keys = append(keys, fmt.Sprint(markPrefix, first+i))
	}
	for _, key := range append(keys, bystander) {
		// The client's connections may be from before Redis was killed.
		fleetrig.Await(t, "Redis", func() error { return client.Set(ctx, key, "stale", 0).Err() })
	}
	return func() func() {
		go func() {
			for i := range marksPerRound {
				g.writers.commit(ctx, fmt.Sprintf("INSERT INTO marks SELECT %d WHERE NOT EXISTS (SELECT 1 FROM marks WHERE id = %[1]d)", first+i))
				time.Sleep(30 * time.Millisecond)
			}
		}()
		return func() { g.awaitDeletes(t, keys) }
	}
}

func (g *target) awaitDeletes(t *testing.T, keys []string) {
	client := g.redis.Client()
	fleetrig.Await(t, "no lost delete", func() error {
		left, err := client.Exists(t.Context(), keys...).Result()
		if err == nil && left > 0 {
			return fmt.Errorf("Redis still has %d of %v", left, keys)
		}
		return err
	})
	if client.Exists(t.Context(), bystander).Val() == 1 {
		g.deleted += len(keys)
	} else {
		g.swept += len(keys)
	}
}
