package engine_test

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

// What each operation replies is compared with Redis in integration/resp. These
// tests are for what the protocol does not reach.

func TestKeyspaceErrorsHaveTheirKindAndChangeNothing(t *testing.T) {
	s := openStore(t, engine.Options{MaxBytes: 1 << 20})
	must(t, s.MSet(map[string]string{"text": "secret", "top": strconv.Itoa(math.MaxInt64)}))
	must(t, errOf(s.RPush("list", "a")))
	must(t, errOf(s.ZAdd("ranks", engine.Scored{Member: "m", Score: math.Inf(1)})))
	before := dumpOf(t, s.Keyspace)
	for i, c := range []struct{ err, kind error }{
		{errOf(s.HSet("text", "f", "v")), engine.ErrWrongType},
		{errOf2(s.LMove("list", "text", engine.Left, engine.Right)), engine.ErrWrongType},
		{errOf(s.PFAdd("text", "e")), engine.ErrWrongType},
		{errOf(s.IncrBy("text", 1)), engine.ErrNotNumber},
		{errOf(s.IncrByFloat("new", math.NaN())), engine.ErrNotNumber},
		{errOf(s.ZAdd("new", engine.Scored{Member: "a"}, engine.Scored{Member: "b", Score: math.NaN()})), engine.ErrNotNumber},
		{errOf(s.ZIncrBy("ranks", "m", math.Inf(-1))), engine.ErrNotNumber},
		{errOf(s.IncrBy("top", 1)), engine.ErrOverflow},
		{s.LSet("list", 1, "b"), engine.ErrOutOfRange},
		{s.Set("new", "v", -time.Second), engine.ErrOutOfRange},
		{errOf(s.BitOr("text")), engine.ErrOutOfRange},
		{errOf(s.SetBit("new", -1, true)), engine.ErrOutOfRange},
		{errOf(s.ZRangeByScore("ranks", engine.ScoreRange{Limit: -1})), engine.ErrOutOfRange},
		{openStore(t, engine.Options{}).Set(strings.Repeat("k", 1<<20+1), "v", 0), engine.ErrTooLarge},
		{errOf(s.SetBit("text", 1<<32-1, true)), engine.ErrTooLarge},
		{errOf(s.RPush("list", "b", strings.Repeat("x", 800<<10))), engine.ErrTooLarge},
	} {
		if !errors.Is(c.err, c.kind) || strings.Contains(c.err.Error(), "secret") {
			t.Errorf("case %d returned %v, not %v", i, c.err, c.kind)
		}
	}
	if err := s.MSet(map[string]string{"new": "v", "freshet:users:1": "v"}); err == nil || !strings.Contains(err.Error(), "cached rows") {
		t.Errorf("a key of a cached row gave %v", err)
	}
	before.expect(t, s, "afterwards")
}

func TestBadOptionsOfTheKeyspaceAreNamed(t *testing.T) {
	for field, opts := range map[string]engine.Options{
		"Eviction":         {Eviction: 3},
		"Fsync is 3":       {Fsync: 3},
		"FsyncAlways":      {Fsync: engine.FsyncAlways},
		"RewriteBytes":     {RewriteBytes: -1},
		"SnapshotRules is": {SnapshotRules: []engine.SnapshotRule{{Changes: 1}}},
		"SnapshotRules[0]": {Dir: t.TempDir(), SnapshotRules: []engine.SnapshotRule{{After: time.Second}}},
	} {
		if _, err := engine.Open(opts); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("for %s Open returned %v", field, err)
		}
	}
	if err := openStore(t, engine.Options{}).Snapshot(t.Context()); err == nil || !strings.Contains(err.Error(), "Options.Dir") {
		t.Errorf("Snapshot returned %v", err)
	}
}

func TestClosedKeyspaceRefusesEverything(t *testing.T) {
	s := openStore(t, engine.Options{Dir: t.TempDir()})
	must(t, s.Close())
	for i, err := range []error{s.Set("a", "b", 0), errOf2(s.Get("a")), s.FlushAll(), s.Snapshot(t.Context())} {
		if !errors.Is(err, engine.ErrClosed) {
			t.Errorf("call %d returned %v", i, err)
		}
	}
}

func TestKeyExpiresAtItsDeadlineAndGivesBackItsMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t, engine.Options{})
		must(t, errOf(s.SAdd("extended", "a")))
		must(t, errOf(s.SAdd("shortened", "a")))
		must(t, errOf(s.Expire("extended", time.Second)))
		must(t, errOf(s.Expire("extended", time.Hour)))
		must(t, errOf(s.Expire("shortened", time.Hour)))
		must(t, errOf(s.Expire("shortened", time.Minute)))
		for _, c := range []struct {
			wait time.Duration
			left int
		}{{time.Minute - 1, 2}, {1, 1}, {59*time.Minute - 1, 1}, {1, 0}} {
			pass(c.wait)
			if n := got(s.Exists("extended", "shortened"))(t); n != c.left || s.Stats().Entries != c.left {
				t.Fatalf("%d keys exist and %d are held, not %d", n, s.Stats().Entries, c.left)
			}
		}
		if stats := s.Stats(); stats.Bytes != 0 || stats.Expirations != 2 {
			t.Errorf("the store has %+v", stats)
		}
	})
}

func TestStringThatWasReadDoesNotChangeLater(t *testing.T) {
	s := openStore(t, engine.Options{})
	must(t, errOf(s.SetBit("bits", 1, true)))
	whole, _, err := s.Get("bits")
	must(t, err)
	part, many := got(s.GetRange("bits", 0, 0))(t), got(s.MGet("bits"))(t)
	must(t, errOf(s.SetBit("bits", 7, true)))
	if whole != "@" || part != "@" || many["bits"] != "@" {
		t.Errorf("they became %q, %q and %q", whole, part, many)
	}
}

func TestFlushAllSparesMaps(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{Dir: t.TempDir()})
	must(t, errors.Join(m.Set(1, 1, 0), s.Set("old", "v", 0), s.FlushAll(), s.Set("new", "v", 0)))
	if !has(m, 1) {
		t.Error("the map lost its entry")
	}
	dump{"new": "string 0s v"}.expect(t, reopen(t, s, "after the restart"), "at the end")
}

func TestDeletingAHugeCollectionDoesNoWorkForItsElements(t *testing.T) {
	s, members := openStore(t, engine.Options{Dir: t.TempDir()}), make([]string, 20_000)
	for i := range members {
		members[i] = fmt.Sprint("member", i)
	}
	must(t, errors.Join(errOf(s.SAdd("0", members...)), errOf(s.RPush("1", members...))))
	logged, deleted := s.Persistence().LogBytes, 0
	allocations := testing.AllocsPerRun(1, func() { deleted += got(s.Del(strconv.Itoa(deleted)))(t) })
	if logged = s.Persistence().LogBytes - logged; deleted != 2 || allocations > 20 || logged > 40 || s.Stats().Bytes != 0 {
		t.Errorf("%d deletes made %v allocations each, logged %d bytes and left %d", deleted, allocations, logged, s.Stats().Bytes)
	}
}
