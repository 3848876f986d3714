package fleet

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
	"github.com/freshet-cache/freshet/internal/retry"
)

const (
	// The users 0 to deletes-1 are changed, in transactions of perCommit.
	deletes, perCommit = 10_000, 250
	// The bystander's row never changes. Its key shows that Redis came back with its
	// data, and that no sweep of the whole template has covered up a lost delete.
	bystander = deletes
	canary    = deletes + 1
)

// A redisSite has a sidecar that deletes the key of each user who changes.
type redisSite struct {
	*site
	redis *servers.Redis
}

func TestNoDeleteIsLostWhileRedisIsDown(t *testing.T) {
	onBoth(t, func(t *testing.T, shared *servers.Shared) {
		redis, f := servers.NewRedis(t), fleetrig.New(t, shared.Get(t), fleetrig.Options{WriteEvery: 60 * time.Millisecond})
		rows := make([]string, canary+1)
		for id := range rows {
			rows[id] = fmt.Sprintf("(%d, 0)", id)
		}
		servers.Exec(t, f.Database.DB,
			"CREATE TABLE users (id BIGINT PRIMARY KEY, n BIGINT NOT NULL)", "INSERT INTO users VALUES "+strings.Join(rows, ", "))
		s := redisSite{startSite(t, f, "--redis", redis.URL(), "--delete", "users=user:{id}", "--retry-max-delay", "2s"), redis}
		scenario(t, "and comes back", s.outage)
		scenario(t, "and the sidecar is killed meanwhile", s.outageAndKill)
		scenario(t, "past the last try", s.longOutage)
	})
}

func (s redisSite) outage(t *testing.T) {
	s.fillAndStop(t)
	s.change(t, 0, deletes)
	s.awaitMetric(t, "target_failures_total", deletes)
	s.expectDeletes(t, func() { s.redis.Start(t) })
}

// outageAndKill finds some deletes queued, some on their way there and some still in the database's log.
func (s redisSite) outageAndKill(t *testing.T) {
	s.fillAndStop(t)
	failures := s.metric(t, "target_failures_total")
	s.change(t, 0, deletes*3/4)
	s.awaitMetric(t, "target_failures_total", failures+deletes/4)
	s.sidecar.Kill(t)
	s.change(t, deletes*3/4, deletes)
	s.sidecar.Start(t)
	s.awaitMetric(t, "target_failures_total", 1)
	s.expectDeletes(t, func() { s.redis.Start(t) })
}

func (s redisSite) longOutage(t *testing.T) {
	s.sidecar.Terminate(t)
	s.sidecar.Start(t, "--tries", "2", "--retry-min-delay", "10ms")
	s.AwaitRecovery(t)
	s.fillAndStop(t)
	s.change(t, 0, deletes)
	s.awaitMetric(t, "target_given_up_total", deletes)
	fleetrig.Await(t, "a dead letter for each user", func() error {
		if n := len(s.deadUsers(t)); n != deletes {
			return fmt.Errorf("%d have one", n)
		}
		return nil
	})

	// Two quick tries would fail again unless the sidecar has found Redis first.
	s.redis.Start(t)
	fleetrig.Await(t, "the sidecar to reach Redis", func() error {
		s.change(t, canary, canary+1)
		return s.expectKeys(t, deletes+1)
	})
	s.expectDeletes(t, func() { s.deadLetters(t, "retry") })
	if left := s.deadUsers(t); len(left) > 0 {
		t.Errorf("%d users still have dead letters", len(left))
	}
}

// fillAndStop leaves Redis down, with every user's key in its snapshot.
func (s redisSite) fillAndStop(t *testing.T) {
	pairs := make(map[string]string)
	for id := range canary + 1 {
		pairs[userKey(id)] = "stale"
	}
	must(t, s.redis.Client().MSet(t.Context(), pairs).Err())
	must(t, s.redis.Client().Save(t.Context()).Err())
	s.redis.Kill(t)
}

func userKey(id int) string { return fmt.Sprint("user:", id) }

func (s redisSite) change(t *testing.T, from, to int) {
	for id := from; id < to; id += perCommit {
		servers.Exec(t, s.Database.DB, fmt.Sprintf("UPDATE users SET n = n + 1 WHERE id >= %d AND id < %d", id, min(id+perCommit, to)))
	}
}

// expectDeletes also waits for the queue to drain, so that no old retry does the next scenario's work.
func (s redisSite) expectDeletes(t *testing.T, repair func()) {
	began := time.Now()
	repair()
	must(t, s.redis.Client().Del(t.Context(), userKey(canary)).Err())
	fleetrig.Await(t, "the deletes", func() error { return s.expectKeys(t, 1) })
	t.Logf("%d deletes landed in %v", deletes, time.Since(began).Round(10*time.Millisecond))
	b := s.Connect(t)
	fleetrig.Await(t, "an empty queue", func() error {
		depths, err := retry.ReadDepths(t.Context(), b)
		if err == nil && depths["redis"] != (retry.Depth{}) {
			return fmt.Errorf("it has %+v", depths)
		}
		return err
	})
	if s.redis.Client().Exists(t.Context(), userKey(bystander)).Val() != 1 {
		t.Error("the key of a user who did not change is gone")
	}
	s.Verify(t)
}

func (s redisSite) expectKeys(t *testing.T, most int64) error {
	n, err := s.redis.Client().DBSize(t.Context()).Result()
	if err == nil && n > most {
		return fmt.Errorf("Redis holds %d keys, not %d", n, most)
	}
	return err
}

func (s redisSite) metric(t *testing.T, name string) float64 {
	return s.sidecar.Metric(t, "freshet_sidecar_"+name)
}

func (s redisSite) awaitMetric(t *testing.T, name string, least float64) {
	fleetrig.Await(t, name, func() error {
		if value := s.metric(t, name); value < least {
			return fmt.Errorf("it is %v, less than %v", value, least)
		}
		return nil
	})
}

func (s redisSite) deadLetters(t *testing.T, action string) []byte {
	var complaints strings.Builder
	cmd := fleetrig.Command(t, "deadletters", action, "--nats", s.URL, "--format", "json")
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("deadletters %s: %v\n%s", action, err, &complaints)
	}
	return out
}

// deadUsers returns the ids that freshet deadletters lists.
func (s redisSite) deadUsers(t *testing.T) map[string]bool {
	ids := make(map[string]bool)
	for line := range bytes.Lines(s.deadLetters(t, "list")) {
		var letter struct {
			Change struct{ New struct{ ID string } }
		}
		must(t, json.Unmarshal(line, &letter))
		ids[letter.Change.New.ID] = true
	}
	return ids
}
