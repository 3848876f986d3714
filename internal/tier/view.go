package tier

import (
	"context"
	"math"
	"sync"

	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/follow"
	"github.com/freshet-cache/freshet/internal/shared"
)

// Tokens share 2^historyBits stamps, which take 2 MiB. Two that share one are
// doubted together, but only for the time that Redis does not vouch for.
const historyBits = 18

// A view is what one service knows of the changes so far.
type view struct {
	progress follow.Progress[fleet.Place]

	mu          sync.RWMutex // guards the rest
	interpreter interpreter
	place       fleet.Place
	start       uint64 // the stamp after which the service has seen every step
	history     [1 << historyBits]uint64
	scopes      lastChanges
	// before holds the changes up to start, once the sidecar's summary has been read.
	before lastChanges
	holds  holds
}

func slotOf(t token) uint64 { return uint64(t) * 0x9e3779b97f4a7c15 >> (64 - historyBits) }

func (v *view) endToken(t token) { v.history[slotOf(t)] = v.place.Stamp }
func (v *view) endScope(s scope) { v.scopes.note(s, v.place.Stamp) }

// take reports whether the view has started anew.
func (v *view) take(step fleet.Step) (restarted bool) {
	defer v.progress.Set(step.Place)
	v.mu.Lock()
	defer v.mu.Unlock()
	restarted = step.Jumped || step.Place.Stream != v.place.Stream || step.Place.Stamp < v.place.Stamp
	if v.place = step.Place; !restarted {
		v.interpreter.step(step, v)
		return false
	}
	// That everything has changed is true of the service's own entries, but what
	// it has missed, Redis may still vouch for.
	v.start, v.scopes, v.before = step.Place.Stamp, make(lastChanges), nil
	clear(v.history[:])
	if step.Catalog != nil {
		v.interpreter = interpreter{}
		v.interpreter.setCatalog(step.Catalog, v)
	}
	return true
}

// learn takes a summary if it reaches up to the service's own knowledge.
func (v *view) learn(s summary) bool {
	through := bus.ParseCursor(s.Through).Place()
	v.mu.Lock()
	defer v.mu.Unlock()
	if through.Stream == v.place.Stream && through.Stamp >= v.start {
		v.before = s.Scopes
	}
	return v.before != nil
}

func (v *view) knowsPast() bool {
	v.mu.RLock()
	defer v.mu.RUnlock()
	return v.before != nil
}

func (v *view) lastChangeLocked(s scope) uint64 {
	switch {
	case v.holds.hasScope(s):
		return math.MaxUint64
	case v.before == nil && s == everything:
		return max(v.scopes[s], v.start)
	default:
		return max(v.scopes[s], v.before[s])
	}
}

// A verdict is on a dependency or an entry. The worse of two is the higher.
type verdict uint8

const (
	unchanged verdict = iota
	unproved          // a token might vouch for it
	changed
)

// judge says whether anything that an entry depends on has changed after since. It also
// returns the place up to which that holds, and the tokens that might settle a doubt.
func (v *view) judge(since fleet.Place, proofs []proof, lookup *shared.Lookup) (result verdict, now fleet.Place, wanted []token) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	if since.Stream != v.place.Stream || v.lastChangeLocked(everything) > since.Stamp {
		return changed, v.place, nil
	}
	for i := range 1 + len(lookup.Dependencies) {
		d := lookup.Own
		if i > 0 {
			d = lookup.Dependencies[i-1]
		}
		one := v.judgeLocked(d, since.Stamp, proofs)
		if result = max(result, one); one == unproved {
			tokens, count := tokensOf(d)
			wanted = append(wanted, tokens[:count]...)
		}
	}
	return result, v.place, wanted
}

func (v *view) judgeLocked(d shared.Dependency, since uint64, proofs []proof) verdict {
	if v.lastChangeLocked(dropped(d.SourceID)) > since {
		return changed
	}
	if len(d.ColumnIDs) == 0 {
		if v.lastChangeLocked(touched(d.SourceID)) > since {
			return changed
		}
		return unchanged
	}
	for _, named := range d.ColumnIDs {
		for _, other := range d.ColumnIDs {
			if named != other && v.lastChangeLocked(halved(named, other)) > since {
				return changed
			}
		}
	}
	result := changed
	tokens, count := tokensOf(d)
	for i, t := range tokens[:count] {
		if v.holds.hasToken(t) || v.lastChangeLocked(blurred(d.ColumnIDs[i])) > since {
			continue
		}
		covered := since
		for _, p := range proofs {
			if p.token == t && p.born <= since {
				covered = max(covered, p.through)
			}
		}
		if covered >= v.start && v.history[slotOf(t)] <= covered {
			return unchanged
		}
		result = unproved
	}
	return result
}

// reach waits until the view has come to a stamp of its present stream.
func (v *view) reach(ctx context.Context, stamp uint64) {
	_, _ = v.progress.Wait(ctx, func(p fleet.Place) bool { return p.Stamp >= stamp }) // the caller looks how far it got
}
