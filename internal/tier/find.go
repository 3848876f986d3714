package tier

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

// A space holds the entries of one cache.
type space struct {
	*Session
	id    string
	codec Codec
	// plain is set once an entry has been seen that lists no token, and listing
	// once one has that does. While all are plain, MGET does the script's work for less.
	plain, listing atomic.Bool
}

func (s *space) LockTimeout() time.Duration            { return s.options.LockTimeout }
func (s *space) Encode(pointer any) ([]byte, error)    { return s.codec.Append(nil, pointer) }
func (s *space) Decode(data []byte, pointer any) error { return s.codec.Decode(data, pointer) }

func (s *space) noteTokens(listed []token) {
	if len(listed) == 0 && !s.plain.Load() {
		s.plain.Store(true)
	} else if len(listed) > 0 && !s.listing.Load() {
		s.listing.Store(true)
	}
}

// A doubt is an entry for which tokens that were not read with it might vouch.
type doubt struct {
	lookup *shared.Lookup
	since  fleet.Place
	proofs []proof
	wanted []token
}

// Find reads each entry together with the tokens in its partition. Only if those
// and the service's own knowledge leave a doubt does it ask again, for the others.
func (s *space) Find(ctx context.Context, lookups []*shared.Lookup) {
	stream := s.view.progress.Get().Stream
	for _, lookup := range lookups {
		lookup.Found, lookup.Lock, lookup.Trace = false, shared.LockNone, shared.Trace{}
	}
	if stream == "" {
		return
	}
	var doubts []doubt
	var at *layout
	s.exchange(ctx, stream, func(l *layout) []call {
		at = l
		calls := make([]call, len(lookups))
		for i, lookup := range lookups {
			lookup.Trace = l.trace(stream, s.id, lookup)
			calls[i] = s.readCall(l, lookup)
		}
		return calls
	}, func(results []rueidis.RedisResult) {
		for i, lookup := range lookups {
			if d := s.examine(at, lookup, texts(results[i])); len(d.wanted) > 0 {
				doubts = append(doubts, d)
			}
		}
	})
	if len(doubts) > 0 {
		s.settle(ctx, stream, doubts)
	}
}

// appendNear appends the tokens of d that are in a partition.
func (l *layout) appendNear(near []token, partition uint32, d shared.Dependency) []token {
	tokens, count := tokensOf(d)
	for _, t := range tokens[:count] {
		if l.partition(t.mark()) == partition {
			near = append(near, t)
		}
	}
	return near
}

func (s *space) readCall(l *layout, lookup *shared.Lookup) call {
	p := lookup.Trace.Partition
	c := call{partition: p, keys: append(make([]string, 0, 3), l.entry(&lookup.Trace), l.mark(p))}
	for _, t := range l.appendNear(make([]token, 0, 4), p, lookup.Own) {
		c.keys = append(c.keys, l.token(t))
	}
	if s.listing.Load() || !s.plain.Load() {
		c.script, c.args = readScript, []string{l.tokens(p)}
	}
	return c
}

// examine takes the values of an entry, its mark, its own tokens and perhaps those that it lists.
func (s *space) examine(l *layout, lookup *shared.Lookup, values []string) doubt {
	if len(values) < 2 {
		return doubt{}
	}
	trace := &lookup.Trace
	trace.Reached, trace.Seen = true, values[0][:min(len(values[0]), headBytes)]
	entry, ok := decodeEntry(trace.Name, unsafe.Slice(unsafe.StringData(values[0]), len(values[0])))
	if !ok {
		return doubt{}
	}
	s.noteTokens(entry.near)
	read := append(l.appendNear(make([]token, 0, 4), trace.Partition, lookup.Own), entry.near...)
	read = read[:min(len(read), len(values)-2)]
	proofs, m := make([]proof, 0, 4), parseMark(values[1])
	for i, t := range read {
		proofs = m.prove(proofs, t, values[2+i])
	}

	lookup.Entry = entry.Entry
	since := fleet.Place{Stream: trace.Stream, Stamp: entry.stamp}
	result, wanted := s.judge(lookup, since, proofs)
	if lookup.Found = result == unchanged; result != unproved {
		return doubt{}
	}
	wanted = slices.DeleteFunc(wanted, func(t token) bool { return slices.Contains(read, t) })
	return doubt{lookup: lookup, since: since, proofs: slices.Clone(proofs), wanted: wanted}
}

func (s *space) judge(lookup *shared.Lookup, since fleet.Place, proofs []proof) (verdict, []token) {
	result, _, wanted := s.view.judge(since, proofs, append([]shared.Dependency{lookup.Own}, lookup.Dependencies...)...)
	return result, wanted
}

func (s *space) settle(ctx context.Context, stream string, doubts []doubt) {
	var wanted []token
	for _, d := range doubts {
		wanted = append(wanted, d.wanted...)
	}
	var groups []group
	proved := make(map[token][]proof)
	s.exchange(ctx, stream, func(l *layout) (calls []call) {
		groups = l.group(wanted)
		for _, g := range groups {
			calls = append(calls, l.callOn(g, nil))
		}
		return calls
	}, func(results []rueidis.RedisResult) {
		for i, g := range groups {
			if values := texts(results[i]); len(values) == 1+len(g.tokens) {
				for j, t := range g.tokens {
					proved[t] = parseMark(values[0]).prove(nil, t, values[1+j])
				}
			}
		}
	})
	for _, d := range doubts {
		for _, t := range d.wanted {
			d.proofs = append(d.proofs, proved[t]...)
		}
		result, _ := s.judge(d.lookup, d.since, d.proofs)
		d.lookup.Found = result == unchanged
	}
}
