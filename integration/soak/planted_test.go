package soak

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

func TestSoakCatchesAFeedThatLosesChanges(t *testing.T) {
	t.Parallel()
	p, dsn := shortPlan(), sqliteDSN(t)
	p.terrain = terrain{Groups: 8, Spot: 2, Step: 500 * time.Millisecond}
	p.readEvery, p.syncEvery = 30*time.Millisecond, 30*time.Millisecond
	s := newSite(t, p, "sqlite", dsn)
	lossy := s.addService(role{Name: "lossy service", DSN: dsn, SyncEvery: p.syncEvery, LoseEvery: 3})
	expected := []string{boundedStaleness, linearizable, noHiddenRow, stuckValue, readYourWrites}
	fleetrig.Await(t, "violations of every sort", func() error {
		lossy.MustRun(t)
		if broken := s.history.broken(); !slices.Equal(broken, expected) {
			return fmt.Errorf("there are those of %q", broken)
		}
		return nil
	})
	t.Log(s.conclude().examples[0])
}

func TestJudgeTellsRightAnswersFromWrong(t *testing.T) {
	// Item 3 is on shelf 1 at first, is updated, then deleted, then inserted by a write whose outcome is unknown.
	const item = 3
	writes := []write{{10 * time.Second, 12 * time.Second}, {20 * time.Second, 22 * time.Second}, {30 * time.Second, pending}}
	type answer struct {
		synced, began           float64 // in seconds; the read takes a millisecond
		shelf, version, applied int64
	}
	for name, c := range map[string]struct {
		answers []answer
		broken  []string
	}{
		"old, then new, during a write":    {[]answer{{10.5, 10.5, anyShelf, 0, 0}, {11, 11, anyShelf, 1, 0}}, nil},
		"new, then old, during a write":    {[]answer{{10.5, 10.5, anyShelf, 1, 0}, {11, 11, anyShelf, 0, 0}}, []string{linearizable}},
		"old, with a Sync before the ack":  {[]answer{{11.9, 12.9, anyShelf, 0, 0}}, nil},
		"old, with a Sync after the ack":   {[]answer{{12.1, 12.2, anyShelf, 0, 0}}, []string{linearizable, readYourWrites}},
		"old for too long":                 {[]answer{{5, 13.1, anyShelf, 0, 0}}, []string{boundedStaleness}},
		"old, once the new is applied":     {[]answer{{5, 11, anyShelf, 0, 1}}, []string{stuckValue}},
		"from the future":                  {[]answer{{5, 9, anyShelf, 1, 0}}, []string{linearizable, neverWritten}},
		"absent while deleted":             {[]answer{{25, 25, anyShelf, absent, 2}}, nil},
		"absent from another shelf":        {[]answer{{15, 15, 0, absent, 1}}, nil},
		"absent from its own shelf":        {[]answer{{15, 15, 1, absent, 1}}, []string{boundedStaleness, linearizable, noHiddenRow, stuckValue, readYourWrites}},
		"unknown write that has not taken": {[]answer{{90, 90, anyShelf, absent, 2}}, nil},
		"unknown write that takes late":    {[]answer{{80, 80, anyShelf, absent, 2}, {90, 90, anyShelf, 3, 2}}, nil},
		"unknown write that is undone":     {[]answer{{80, 80, anyShelf, 3, 2}, {90, 90, anyShelf, absent, 2}}, []string{linearizable}},
		"absent, once the row is applied":  {[]answer{{25, 31, anyShelf, absent, 3}}, []string{noHiddenRow, stuckValue}},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory(groupSize, 0)
			for _, w := range writes {
				h.acknowledge(h.call([]int64{item}, w.called), w.returned)
			}
			for _, a := range c.answers {
				synced, began := instant(a.synced*float64(time.Second)), instant(a.began*float64(time.Second))
				h.judge("service", []read{{
					Synced: synced, Began: began, Ended: began + time.Millisecond, AfterSync: true,
					Seen: []sighting{{Item: item, Shelf: a.shelf, Version: a.version, Applied: a.applied}},
				}})
			}
			v := h.close()
			if broken := slices.Sorted(maps.Keys(v.violations)); !slices.Equal(broken, c.broken) {
				t.Errorf("it breaks %q, want %q\n%s", broken, c.broken, v.examples)
			}
		})
	}
}
