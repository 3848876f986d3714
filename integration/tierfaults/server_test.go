package tierfaults

import (
	"errors"
	"testing"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

// A serverSite has a single Redis server.
type serverSite struct {
	*site
	redis *servers.Redis
}

func newServerSite(t *testing.T, database *servers.Shared, natsURL string) serverSite {
	redis := servers.NewRedis(t)
	return serverSite{newBusySite(t, database, redis.URL(), natsURL), redis}
}

func TestTierOutlivesFaultsOfOneServer(t *testing.T) {
	t.Parallel()
	s := newServerSite(t, &sharedPostgres, "")
	scenarios{
		{"refusing writes for want of replicas", s.wantReplicas},
		{"refusing writes for want of memory", s.wantMemory},
		{"restarted from an old snapshot", s.restoreSnapshot},
		{"frozen", s.freeze},
		{"flushed", s.flush},
		{"losing the mark while it is behind", s.loseMark},
		{"evicting at random", func(t *testing.T) { s.evict(t, "allkeys-random") }},
		{"evicting the least recently used", func(t *testing.T) { s.evict(t, "volatile-lru") }},
	}.run(t)
}

func (s serverSite) wantReplicas(t *testing.T) {
	tr := s.plant(t, anywhere)
	refuseWrites(t, s.redis)
	tr.change(t)
	s.awaitRefusals(t)
	tr.read(t)
	acceptWrites(t, s.redis)
	tr.finishIntact(t)
}

// wantMemory refuses less: a script that begins with a delete may go on to write.
func (s serverSite) wantMemory(t *testing.T) {
	tr := s.plant(t, anywhere)
	configure(t, s.redis, "maxmemory-policy", "noeviction")
	configure(t, s.redis, "maxmemory", "1")
	tr.change(t)
	s.awaitRefusals(t)
	tr.read(t)
	configure(t, s.redis, "maxmemory", "0")
	tr.finishIntact(t)
}

func (s serverSite) restoreSnapshot(t *testing.T) {
	tr := s.plant(t, anywhere)
	must(t, s.redis.Client().Save(t.Context()).Err())
	tr.change(t)
	tr.addLatecomer(t)
	s.redis.Kill(t)
	s.awaitRefusals(t)
	s.redis.Start(t, "min-replicas-to-write 9")
	tr.awaitReaders(t)
	tr.read(t)
	acceptWrites(t, s.redis)
	tr.finishIntact(t)
}

func (s serverSite) freeze(t *testing.T) {
	tr := s.plant(t, anywhere)
	s.redis.Freeze(t)
	tr.change(t)
	for _, service := range s.Services {
		service.Await(t, func(status fleetrig.Status) error {
			if !status.SharedDown {
				return errors.New("it still waits for Redis")
			}
			return nil
		})
	}
	_ = s.veteran.read(t, tr.takeLot())
	s.redis.Thaw(t)
	tr.finishIntact(t)
}

func (s serverSite) flush(t *testing.T) {
	tr := s.plant(t, anywhere)
	must(t, s.redis.Client().FlushAll(t.Context()).Err())
	must(t, s.redis.Client().ScriptFlush(t.Context()).Err())
	tr.change(t)
	tr.read(t)
	tr.finish(t)
}

// loseMark is the worst that eviction can do: the tokens stay, and nothing says
// any more which deletes they have missed.
func (s serverSite) loseMark(t *testing.T) {
	tr := s.plant(t, anywhere)
	refuseWrites(t, s.redis)
	tr.change(t)
	s.veteran.sync(t)
	s.sidecar.Kill(t) // what it remembers would mend the summary
	acceptWrites(t, s.redis)
	for _, ending := range []string{markKey, summaryKey} {
		keys, err := s.redis.Client().Keys(t.Context(), "*"+ending).Result()
		must(t, err)
		must(t, s.redis.Client().Del(t.Context(), keys...).Err())
	}
	s.sidecar.Start(t)
	tr.finish(t)
}
