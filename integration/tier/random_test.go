package tier

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/freshet-cache/freshet/engine"
)

var (
	steps = flag.Int("steps", 600, "steps of the random test")
	seed  = flag.Uint64("seed", 1, "seed of the random test")
)

// These copy all of Redis to a second database and back, each in one step, as a
// snapshot or a replica would.
var (
	saveAll = redis.NewScript(`
local keys = redis.call('KEYS', '*')
redis.call('SELECT', 1) redis.call('FLUSHDB') redis.call('SELECT', 0)
for _, key in ipairs(keys) do redis.call('COPY', key, key, 'DB', 1) end
return 1`)
	restoreAll = redis.NewScript(`
redis.call('FLUSHDB') redis.call('SELECT', 1)
for _, key in ipairs(redis.call('KEYS', '*')) do
	if not key:find('}:l:', 1, true) then redis.call('COPY', key, key, 'DB', 0) end
end
return 1`)
)

func TestNoAnswerIsStaleWhateverRedisLosesOrGoesBackTo(t *testing.T) {
	t.Parallel()
	r, random := newRig(t), rand.New(rand.NewPCG(*seed, 0))
	// With room for so few entries, most reads go to Redis.
	forgetful := func(s *setUp) {
		s.options.Engine, s.tier.LockTimeout = engine.Options{MaxEntries: 2}, 200*time.Millisecond
	}
	services := []*service{r.start(forgetful), r.start(forgetful), r.start(forgetful)}
	names, store := slices.Sorted(maps.Keys(questions)), r.redis.Client()
	var hits uint64
	for step := 0; step < *steps && !t.Failed(); step++ {
		id, n := 1+random.Int64N(8), random.IntN(1000)
		switch i, chance := random.IntN(len(services)), random.IntN(100); {
		case chance < 15:
			r.exec([]string{
				fmt.Sprintf("UPDATE users SET name = 'n%d' WHERE id = %d", n, id),
				fmt.Sprintf("DELETE FROM users WHERE id = %d", id),
				fmt.Sprintf("REPLACE INTO users VALUES (%d, 'r%d', %d)", id, n, 100+n%4),
				fmt.Sprintf("INSERT INTO orders (user_id, state, total) VALUES (%d, '%s', %d)", id, []string{"OPEN", "closed"}[n%2], n),
				fmt.Sprintf("UPDATE orders SET user_id = %d WHERE id = %d", 1+n%8, id),
				fmt.Sprintf("UPDATE teams SET name = 't%d' WHERE id = %d", n, 100+id%4),
				fmt.Sprintf("REPLACE INTO teams VALUES (%d, '')", 200+n),
			}[random.IntN(7)])
		case chance < 19:
			must(t, saveAll.Run(t.Context(), store, nil).Err())
		case chance < 22:
			must(t, restoreAll.Run(t.Context(), store, nil).Err())
		case chance < 26:
			if keys := get(store.Keys(t.Context(), []string{"*", "*}:t:*", "*mark", "*summary"}[n%4]).Result())(t); len(keys) > 0 {
				slices.Sort(keys)
				must(t, store.Del(t.Context(), keys[n%len(keys)]).Err())
			}
		case chance < 30:
			hits += services[i].sharedHits()
			must(t, services[i].Close())
			services[i] = r.start(forgetful)
		default:
			r.sync(services[i].Client)
			for range 6 {
				services[i].check(t, names[random.IntN(len(names))], 1+random.Int64N(8))
			}
		}
	}
	for _, s := range services {
		hits += s.sharedHits()
	}
	t.Logf("%d hits in the tier, %d queries, %d replays", hits, r.queries.Load(), r.keeper.Stats().Replays)
	if hits < uint64(*steps) {
		t.Errorf("only %d answers came from the tier, so the test shows little", hits)
	}
}
