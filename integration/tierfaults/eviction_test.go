package tierfaults

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// Each sort of the tier's keys contains one of these.
const entryKeys, tokenKeys, markKey, summaryKey = "}:e:", "}:t:", ":mark", ":summary"

// evict first takes a part of the keys, which leaves entries without tokens and
// tokens without entries. Then it presses until the mark and the summary have gone too.
func (s serverSite) evict(t *testing.T, policy string) {
	must(t, s.redis.Client().FlushAll(t.Context()).Err()) // or the keys of other scenarios would go first
	tr := s.plant(t, anywhere)
	configure(t, s.redis, "notify-keyspace-events", "Ee")
	events := s.redis.Client().Subscribe(t.Context(), "__keyevent@0__:evicted")
	defer events.Close()
	_, err := events.Receive(t.Context())
	must(t, err)
	p := pressure{server: s.redis.Client(), events: events.Channel(redis.WithChannelSize(1 << 16)), evicted: make(map[string]int)}

	info := s.redis.Client().InfoMap(t.Context(), "memory")
	used, err := strconv.Atoi(info.Item("Memory", "used_memory"))
	must(t, err)
	configure(t, s.redis, "maxmemory-policy", policy)
	configure(t, s.redis, "maxmemory", strconv.Itoa(used+128<<10))
	p.applyUntil(t, 4<<10, map[string]int{entryKeys: 10, tokenKeys: 10})
	tr.change(t)
	tr.read(t)
	p.applyUntil(t, 256<<10, map[string]int{markKey: 1, summaryKey: 1})
	t.Logf("evicted: %v", p.evicted)

	// The limit stays, with room for the tier once the filling has gone.
	configure(t, s.redis, "maxmemory", strconv.Itoa(used+8<<20))
	tr.finish(t)
	configure(t, s.redis, "maxmemory", "0")
}

// pressure fills a server with keys of another application.
type pressure struct {
	server  *redis.Client
	events  <-chan *redis.Message
	written int
	evicted map[string]int
}

// applyUntil writes values of a size until, for each text, so many keys that contain it have been evicted.
func (p *pressure) applyUntil(t *testing.T, size int, want map[string]int) {
	t.Helper()
	fleetrig.Await(t, "evictions", func() error {
		for range 8 {
			p.written++
			err := p.server.Set(t.Context(), fmt.Sprint("filling:", p.written), make([]byte, size), fleetrig.Patience).Err()
			if !redis.HasErrorPrefix(err, "OOM") {
				must(t, err)
			}
		}
		for range len(p.events) {
			key := (<-p.events).Payload
			for _, text := range []string{entryKeys, tokenKeys, markKey, summaryKey} {
				if strings.Contains(key, text) {
					p.evicted[text]++
				}
			}
		}
		for text, count := range want {
			if p.evicted[text] < count {
				return fmt.Errorf("so far only %v", p.evicted)
			}
		}
		return nil
	})
}
