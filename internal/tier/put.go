package tier

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"time"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

func millis(d time.Duration) string { return strconv.FormatInt(max(d.Milliseconds(), 1), 10) }

// exchangeOn is exchange with one call for each of lookups, which were looked up together.
func (s *space) exchangeOn(ctx context.Context, lookups []*shared.Lookup, prepare func(*layout, *shared.Lookup) call, receive func(*shared.Lookup, int64)) {
	if len(lookups) == 0 {
		return
	}
	s.exchange(ctx, lookups[0].Trace.Stream, func(l *layout) (calls []call) {
		for _, lookup := range lookups {
			t := &lookup.Trace
			t.Partition = l.partition(t.Partition) // in case a Cluster has become a single server
			c := prepare(l, lookup)
			c.partition, c.keys = t.Partition, []string{l.entry(t), l.lock(t)}
			calls = append(calls, c)
		}
		return calls
	}, func(results []rueidis.RedisResult) {
		for i, result := range results {
			if outcome, err := result.AsInt64(); err == nil {
				receive(lookups[i], outcome)
			}
		}
	})
}

func (s *space) Claim(ctx context.Context, lookups []*shared.Lookup) {
	owner := rand.Text()
	waited := slices.ContainsFunc(lookups, func(lookup *shared.Lookup) bool { return lookup.Lock == shared.LockTheirs })
	for _, lookup := range lookups {
		lookup.Lock, lookup.Trace.Owner = shared.LockNone, owner
	}
	reached := slices.DeleteFunc(slices.Clone(lookups), func(lookup *shared.Lookup) bool { return !lookup.Trace.Reached })
	s.exchangeOn(ctx, reached, func(_ *layout, lookup *shared.Lookup) call {
		c := call{script: claimScript, args: []string{lookup.Trace.Seen, owner, millis(s.options.LockTimeout)}}
		if waited {
			c.args = append(c.args, "waited")
		}
		return c
	}, func(lookup *shared.Lookup, outcome int64) { lookup.Lock = shared.Lock(outcome) })
}

// Put first plants the entries' tokens. A token knows nothing of the time before
// its birth, and the sidecar may have deleted its forerunner while the value was
// loading. So the service waits until it has itself seen the stream that far, and
// states that the value is current only if nothing has changed up to there.
func (s *space) Put(ctx context.Context, since fleet.Place, lookups []*shared.Lookup) {
	lookups = slices.DeleteFunc(slices.Clone(lookups), func(lookup *shared.Lookup) bool { return lookup.Lock != shared.LockMine })
	for _, lookup := range lookups {
		lookup.Found = lookup.Found && lookup.Trace.Stream == since.Stream && len(lookup.Value) <= maxEntryBytes
		lookup.Dependencies = bounded(lookup.Dependencies)
	}
	following, ctx := ctx, context.WithoutCancel(ctx)
	born := s.plant(ctx, since.Stream, lookups)
	brief, cancel := context.WithTimeout(following, s.options.Timeout)
	s.view.reach(brief, born)
	cancel()

	s.exchangeOn(ctx, lookups, func(l *layout, lookup *shared.Lookup) call {
		t := &lookup.Trace
		return call{script: putScript, args: []string{t.Seen, t.Owner, millis(lookup.Keep), rueidis.BinaryString(s.entryOf(l, since, lookup))}}
	}, func(*shared.Lookup, int64) {})
}

// plant returns the latest birth of the tokens.
func (s *space) plant(ctx context.Context, stream string, lookups []*shared.Lookup) (latest uint64) {
	var all []token
	var keep time.Duration
	for _, lookup := range lookups {
		if !lookup.Found {
			continue
		}
		keep = max(keep, lookup.Keep)
		for _, d := range append([]shared.Dependency{lookup.Own}, lookup.Dependencies...) {
			tokens, count := tokensOf(d)
			all = append(all, tokens[:count]...)
		}
	}
	if len(all) == 0 {
		return 0
	}
	s.exchange(ctx, stream, func(l *layout) (calls []call) {
		const tokensPerCall = 1000 // so that no script holds Redis up for long
		for _, g := range l.group(all) {
			for tokens := range slices.Chunk(g.tokens, tokensPerCall) {
				calls = append(calls, l.callOn(group{g.partition, tokens}, plantScript, millis(keep)))
			}
		}
		return calls
	}, func(results []rueidis.RedisResult) {
		for _, result := range results {
			born, _ := result.ToString() // an entry without its tokens still serves those who saw it come
			latest = max(latest, parseStamp(born))
		}
	})
	return latest
}

// entryOf returns nothing for a lookup that only releases its lock.
func (s *space) entryOf(l *layout, since fleet.Place, lookup *shared.Lookup) []byte {
	if !lookup.Found {
		return nil
	}
	result, now, _ := s.view.judge(since, nil, lookup)
	if result != unchanged {
		return nil
	}
	entry := stored{Entry: lookup.Entry, stamp: now.Stamp}
	for _, d := range entry.Dependencies {
		entry.near = l.appendNear(entry.near, lookup.Trace.Partition, d)
	}
	s.learnHabit(lookup, entry.near)
	return entry.encode(lookup.Trace.Name)
}
