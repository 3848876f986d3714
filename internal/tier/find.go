package tier

import (
	"context"
	"slices"
	"unsafe"

	"github.com/redis/rueidis"

	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/shared"
)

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
	r := reading{space: s, habit: s.habit.Load()}
	s.exchange(ctx, stream, func(l *layout) []call {
		r.at = l
		calls := make([]call, len(lookups))
		for i, lookup := range lookups {
			lookup.Trace = l.trace(stream, s.id, lookup)
			calls[i] = r.call(lookup)
		}
		return calls
	}, func(results []rueidis.RedisResult) {
		for i, lookup := range lookups {
			if d := r.examine(lookup, texts(results[i])); len(d.wanted) > 0 {
				doubts = append(doubts, d)
			}
		}
	})
	if len(doubts) > 0 {
		s.settle(ctx, stream, doubts)
	}
}

// A reading is one call of Find.
type reading struct {
	space *space
	at    *layout
	habit *habit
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

// appendExpected appends the tokens that are read without the entry's saying so.
func (r reading) appendExpected(tokens []token, lookup *shared.Lookup) []token {
	tokens = r.at.appendNear(tokens, lookup.Trace.Partition, lookup.Own)
	if r.habit != nil {
		for _, column := range r.habit.columns {
			tokens = append(tokens, tokenOf(column, markOf(lookup)))
		}
	}
	return tokens
}

func (r reading) call(lookup *shared.Lookup) call {
	l, p := r.at, lookup.Trace.Partition
	c := call{partition: p, keys: append(make([]string, 0, 4), l.entry(&lookup.Trace), l.mark(p))}
	for _, t := range r.appendExpected(make([]token, 0, 8), lookup) {
		c.keys = append(c.keys, l.token(t))
	}
	if r.habit == nil || r.habit.irregular {
		c.script, c.args = readScript, []string{l.tokens(p)}
	}
	return c
}

// examine takes the values of an entry, its mark, the expected tokens and perhaps those that it lists.
func (r reading) examine(lookup *shared.Lookup, values []string) doubt {
	if len(values) < 2 {
		return doubt{}
	}
	trace := &lookup.Trace
	trace.Reached, trace.Seen = true, values[0][:min(len(values[0]), headBytes)]
	entry, ok := decodeEntry(trace.Name, unsafe.Slice(unsafe.StringData(values[0]), len(values[0])), &r.space.shapes)
	if !ok {
		return doubt{}
	}
	r.space.learnHabit(lookup, entry.near)
	read := append(r.appendExpected(make([]token, 0, 8), lookup), entry.near...)
	read = read[:min(len(read), len(values)-2)]
	proofs, m := make([]proof, 0, 4), parseMark(values[1])
	for i, t := range read {
		proofs = m.prove(proofs, t, values[2+i])
	}

	lookup.Entry = entry.Entry
	since := fleet.Place{Stream: trace.Stream, Stamp: entry.stamp}
	result, _, wanted := r.space.view.judge(since, proofs, lookup)
	if lookup.Found = result == unchanged; result != unproved {
		return doubt{}
	}
	wanted = slices.DeleteFunc(wanted, func(t token) bool { return slices.Contains(read, t) })
	return doubt{lookup: lookup, since: since, proofs: slices.Clone(proofs), wanted: wanted}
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
		result, _, _ := s.view.judge(d.since, d.proofs, d.lookup)
		d.lookup.Found = result == unchanged
	}
}
