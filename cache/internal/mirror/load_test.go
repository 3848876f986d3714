package mirror

import (
	"errors"
	"log/slog"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache/internal/track"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/internal/fleet"
	"github.com/freshet-cache/freshet/internal/journal"
	"github.com/freshet-cache/freshet/internal/shared"
)

const testLimit = 1 << 20

func emptyMirror(t *testing.T) *Mirror {
	store, err := engine.Open(engine.Options{MaxBytes: testLimit})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	tracker := track.New(true, func(binlog.Cause, string) {})
	tracker.Share()
	return newMirror(Client{Store: store, Tracker: tracker, Lock: new(sync.Mutex), Log: slog.Default()})
}

// goldenRecords returns all the records of the golden folder as one.
func goldenRecords(f *testing.F) (all []byte) {
	f.Helper()
	dir := f.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../testdata/format1")); err != nil {
		f.Fatal(err)
	}
	j, _, err := journal.Open(journalOptions(dir), func(record []byte) error {
		all = append(all, record...)
		return nil
	})
	if err != nil || j.Close() != nil {
		f.Fatal(err)
	}
	return all
}

func FuzzRecordIsLoadedOrCalledDamaged(f *testing.F) {
	golden := goldenRecords(f)
	f.Add(golden)
	f.Add(golden[:len(golden)/2])
	f.Add(slices.Concat(golden, (&step{Put: &put{Cache: "users", Entries: []entry{{ID: "r\xff", Dependencies: []dependency{{Shape: 9}}}}}}).encode()))
	f.Add(slices.Concat(golden, (&step{Cleared: []string{"users", "nobody"}, Put: &put{Cache: "users", Entries: []entry{{ID: "r\xff"}}}}).encode()))
	f.Fuzz(func(t *testing.T, record []byte) {
		m := emptyMirror(t)
		if err := m.loadLocked(record); err != nil && !errors.Is(err, journal.ErrDamaged) {
			t.Fatal(err)
		}
		for _, sec := range m.sections {
			m.ObeyLocked(fleet.Invalidation{Cache: sec.FleetName, Key: []string{"1"}})
			AttachLocked[int](m, sec.Description, nil, nil).Restore(func(id ID, _ []byte, left time.Duration) func([]track.Target) bool {
				if parts, _, _ := id.Parts(); left < 0 || len(parts) > len(id) {
					t.Fatalf("an entry has %d parts and %v left", len(parts), left)
				}
				return nil
			})
		}
		if stats := m.client.Store.Stats(); stats.Bytes > testLimit {
			t.Fatalf("the shelves take %d bytes", stats.Bytes)
		}
	})
}

func TestShelfObeysOtherServicesAsItsCacheWould(t *testing.T) {
	rates := Description{Name: "rates", FleetName: "rates", KeyLayout: []string{"int64"}}
	pages := Description{Name: "pages", FleetName: "pages", KeyLayout: []string{"string"}}
	record := (&step{Caches: []Description{rates, pages}}).encode()
	for _, key := range []string{"1", "2"} {
		id, onRate := KeyID([]string{key}), []dependency{{Marks: shared.Marks{shared.Hash(key)}}}
		record = slices.Concat(record, (&step{Put: &put{Cache: "rates", Entries: []entry{{ID: id}}}}).encode(),
			(&step{Put: &put{Cache: "pages", Shapes: []shape{{Cache: "rates", Columns: []string{""}}}, Entries: []entry{{ID: id, Dependencies: onRate}}}}).encode())
	}
	for key, want := range map[string]int{"3": 2, "1": 1, "another type of key": 0} {
		m := emptyMirror(t)
		if err := m.loadLocked(record); err != nil {
			t.Fatal(err)
		}
		m.ObeyLocked(fleet.Invalidation{Cache: "rates", Key: []string{key}})
		for _, sec := range m.sections {
			if left, _ := sec.shelf.entries.Scan(0); len(left) != want {
				t.Errorf("after an invalidation of %q, %s has %q", key, sec.Name, left)
			}
		}
	}
}

// The shared tier offers entries with such dependencies, from services that have the cache.
func TestKeyOfACacheThatNobodyClaimedCannotBeDependedOn(t *testing.T) {
	m := emptyMirror(t)
	if err := m.loadLocked((&step{Caches: []Description{{Name: "rates"}}}).encode()); err != nil {
		t.Fatal(err)
	}
	onRate := []shared.Dependency{{Shape: shape{Cache: "rates", Columns: []string{""}}.shared()}}
	_, before := m.client.Tracker.Adopt(onRate)
	m.opened = m.opened.Add(-shelfLife)
	m.forgetUnclaimedLocked()
	if _, after := m.client.Tracker.Adopt(onRate); !before || after {
		t.Errorf("adopted with the shelf: %t, and without: %t", before, after)
	}
}

func TestClockThatWasSetBackLengthensNoLife(t *testing.T) {
	m := emptyMirror(t)
	m.savedAt = time.Now().AddDate(10, 0, 0).Truncate(time.Second)
	if left, ok := m.timeLeft(m.savedAt.Add(time.Minute).UnixMilli()); !ok || left != time.Minute {
		t.Errorf("%v are left of a minute", left)
	}
	if left, ok := m.timeLeft(m.savedAt.Add(-time.Minute).UnixMilli()); ok {
		t.Errorf("%v are left of an entry that had expired", left)
	}
}
