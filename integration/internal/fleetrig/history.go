package fleetrig

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"
)

// maxExamples bounds the wrong reads that a Tally describes.
const maxExamples = 5

// A Tally sums up the writes and reads of a span of time.
type Tally struct {
	Writes, Reads int
	// Oldest is the most that a read was behind the database when its Get began.
	Oldest time.Duration
	// StaleAfterSync counts the reads that missed a commit from before a Sync, and
	// TooOld those that were more than MaxStaleness behind.
	StaleAfterSync, TooOld int
	Examples               []string
}

func (t Tally) String() string {
	return fmt.Sprintf("%d writes, %d reads, the oldest %v behind; %d stale after Sync, %d beyond MaxStaleness",
		t.Writes, t.Reads, t.Oldest.Round(time.Millisecond), t.StaleAfterSync, t.TooOld)
}

// A history knows when each version of each series was acknowledged.
type history struct {
	maxStaleness time.Duration

	mu    sync.Mutex // guards the rest
	acks  map[int64][]ack
	last  instant
	tally Tally
}

type ack struct {
	version int64
	at      instant
}

// wrote reads the clock under the lock, so no read is judged without an ack that precedes it.
func (h *history) wrote(series, version int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.last = Now()
	h.acks[series] = append(h.acks[series], ack{version, h.last})
	h.tally.Writes++
}

func (h *history) lastWrite() instant {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.last
}

// judge holds each read against the first write that it did not reflect.
func (h *history) judge(service string, reads []read) {
	h.mu.Lock()
	defer h.mu.Unlock()
	t := &h.tally
	for _, r := range reads {
		t.Reads++
		acks := h.acks[r.Series]
		i, _ := slices.BinarySearchFunc(acks, r.Version+1, func(a ack, version int64) int { return cmp.Compare(a.version, version) })
		if i == len(acks) {
			continue
		}
		missed := acks[i]
		age, stale := r.Began-missed.at, missed.at < r.Synced
		t.Oldest = max(t.Oldest, age)
		if stale {
			t.StaleAfterSync++
		}
		if age > h.maxStaleness {
			t.TooOld++
		}
		if (stale || age > h.maxStaleness) && len(t.Examples) < maxExamples {
			t.Examples = append(t.Examples, fmt.Sprintf("%s, cache %s: series %d lacked version %d, written %v before the Get; the last Sync began %v before it",
				service, r.Cache, r.Series, missed.version, age, r.Began-r.Synced))
		}
	}
}

func (h *history) take() (tally Tally) {
	h.mu.Lock()
	defer h.mu.Unlock()
	tally, h.tally = h.tally, Tally{}
	return tally
}
