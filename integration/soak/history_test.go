package soak

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"
)

// The names under which violations are counted.
const (
	stuckValue       = "no stuck value"
	readYourWrites   = "read your writes"
	boundedStaleness = "bounded staleness"
	noHiddenRow      = "no hidden row"
	neverWritten     = "only what was written"
	linearizable     = "linearizable after Sync"
)

const (
	// pending is when a write returns that has not been acknowledged yet.
	pending     instant = math.MaxInt64
	maxExamples         = 5
)

// A write lasts from its first attempt until one is acknowledged. An attempt
// whose outcome is unknown thus takes effect within it, if at all.
type write struct{ called, returned instant }

// A log is the history of one item.
type log struct {
	writes []write // by version
	window []observation
}

// An observation is a sighting, with the read that made it.
type observation struct {
	sighting
	service, cache       string
	synced, began, ended instant
	hit                  bool
}

// A share counts reads, and the hits among them.
type share struct{ reads, hits int }

func (s share) plus(r read) share {
	if s.reads++; r.Hit {
		s.hits++
	}
	return s
}

func (s share) String() string {
	return fmt.Sprintf("%d (%d%% hits)", s.reads, 100*s.hits/max(s.reads, 1))
}

// A verdict sums up a history.
type verdict struct {
	all, afterSync share
	byCache        map[string]share
	// oldestHit is the most that a hit was behind the database when it began.
	oldestHit  time.Duration
	windows    int
	violations map[string]int // by promise
	examples   []string
}

// A history holds every write, and judges each read as it is reported.
type history struct {
	origin instant

	mu   sync.Mutex // guards the rest
	logs []log      // by item
	verdict
}

func newHistory(items int64, origin instant) *history {
	h := &history{origin: origin, logs: make([]log, items)}
	h.byCache, h.violations = make(map[string]share), make(map[string]int)
	for item := range h.logs {
		h.logs[item].writes = []write{{origin, origin}}
	}
	return h
}

// call must precede a write's first attempt. It returns the rows as they will be.
func (h *history) call(items []int64, at instant) []row {
	h.mu.Lock()
	defer h.mu.Unlock()
	rows := make([]row, len(items))
	for i, item := range items {
		l := &h.logs[item]
		version := int64(len(l.writes))
		rows[i] = row{ID: item, Shelf: shelfOf(item, version), Version: version}
		l.writes = append(l.writes, write{at, pending})
	}
	return rows
}

func (h *history) acknowledge(rows []row, at instant) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range rows {
		h.logs[r.ID].writes[r.Version].returned = at
	}
}

func (h *history) judge(service string, reads []read) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range reads {
		h.all, h.byCache[r.Cache] = h.all.plus(r), h.byCache[r.Cache].plus(r)
		if r.AfterSync {
			h.afterSync = h.afterSync.plus(r)
		}
		for _, s := range r.Seen {
			o := observation{s, service, r.Cache, r.Synced, r.Began, r.Ended, r.Hit}
			if h.judgeLocked(o); r.AfterSync {
				h.addToWindowLocked(o)
			}
		}
	}
}

// judgeLocked takes an observation for the latest version that it can be of, and
// holds that against the next write.
func (h *history) judgeLocked(o observation) {
	l := &h.logs[o.Item]
	version := l.lastCalled(o.ended)
	if o.Version != absent {
		version = min(version, o.Version)
	}
	for version >= 0 && !o.fits(version) {
		version--
	}
	var broken []string
	if version < 0 && o.Version != absent {
		broken = append(broken, neverWritten)
	} else if next := version + 1; next < int64(len(l.writes)) {
		missed := l.writes[next].returned
		if o.hit {
			h.oldestHit = max(h.oldestHit, o.began-missed)
		}
		if version < 0 || version < o.Applied {
			broken = append(broken, stuckValue)
		}
		if missed < o.synced {
			broken = append(broken, readYourWrites)
		}
		if o.began-missed > maxStaleness {
			broken = append(broken, boundedStaleness)
		}
		if len(broken) > 0 && o.Version == absent {
			broken = append(broken, noHiddenRow)
		}
	}
	if len(broken) > 0 {
		first := max(version, 0)
		h.violatedLocked(broken, first, min(first+10, l.lastCalled(o.ended)), o)
	}
}

// lastCalled returns the last version whose write had begun at that time.
func (l *log) lastCalled(at instant) int64 {
	return int64(sort.Search(len(l.writes), func(i int) bool { return l.writes[i].called > at })) - 1
}

// lastReturned returns the last version that had been acknowledged before that time.
func (l *log) lastReturned(before instant) int64 {
	return max(int64(sort.Search(len(l.writes), func(i int) bool { return l.writes[i].returned >= before }))-1, 0)
}

// violatedLocked describes observations of one item, with its writes from first to last.
func (h *history) violatedLocked(promises []string, first, last int64, observations ...observation) {
	for _, promise := range promises {
		h.violations[promise]++
	}
	if len(h.examples) == maxExamples {
		return
	}
	item := observations[0].Item
	var text strings.Builder
	fmt.Fprintf(&text, "item %d breaks: %s\n", item, strings.Join(promises, ", "))
	for version := first; version <= last; version++ {
		w := h.logs[item].writes[version]
		fmt.Fprintf(&text, "  write %s to %s: version %d, shelf %d\n", h.clock(w.called), h.clock(w.returned), version, shelfOf(item, version))
	}
	for _, o := range observations {
		fmt.Fprintf(&text, "  read  %s to %s: %s by %s in %s (hit: %t, Sync called at %s, version %d applied)\n",
			h.clock(o.began), h.clock(o.ended), o.answer(), o.service, o.cache, o.hit, h.clock(o.synced), o.Applied)
	}
	h.examples = append(h.examples, text.String())
}

func (s sighting) answer() string {
	switch {
	case s.Version != absent:
		return fmt.Sprint("version ", s.Version)
	case s.Shelf == anyShelf:
		return "no row"
	default:
		return fmt.Sprint("not on shelf ", s.Shelf)
	}
}

func (h *history) clock(at instant) string {
	if at == pending || at < h.origin {
		return "never"
	}
	return fmt.Sprintf("%.6f", (at - h.origin).Seconds())
}

// broken returns the promises that have been broken so far.
func (h *history) broken() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Sorted(maps.Keys(h.violations))
}

// close checks the windows that are still open. No read may be judged after it.
func (h *history) close() verdict {
	h.mu.Lock()
	defer h.mu.Unlock()
	for item := range h.logs {
		h.checkWindowLocked(&h.logs[item])
	}
	return h.verdict
}
