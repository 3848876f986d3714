package engine_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/internal/effect"
	"github.com/freshet-cache/freshet/internal/journal"
)

type logText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logText) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logText) logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *logText) expect(t *testing.T, phrase string) {
	t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !strings.Contains(l.text.String(), phrase) {
		t.Errorf("%q was not logged, but %q", phrase, l.text.String())
	}
}

func onlyFile(t *testing.T, dir, pattern string) string {
	t.Helper()
	paths := got(filepath.Glob(filepath.Join(dir, pattern)))(t)
	if len(paths) != 1 {
		t.Fatalf("%s matches %v", pattern, paths)
	}
	return paths[0]
}

func filesOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, path := range got(filepath.Glob(filepath.Join(dir, "keys-*")))(t) {
		files[path] = string(got(os.ReadFile(path))(t))
	}
	return files
}

func TestLogCutAtAnyByteOpensWithTheWritesBeforeTheCut(t *testing.T) {
	s := openStore(t, engine.Options{Dir: t.TempDir()})
	path := onlyFile(t, s.Options().Dir, "*.log")
	states := map[int]dump{}
	for _, write := range []func() error{
		func() error { return nil },
		func() error { return s.Set("n", "1", 48*time.Hour) },
		func() error { return errOf(s.RPush("from", "a", "b")) },
		func() error { return errOf2(s.LMove("from", "to", engine.Left, engine.Right)) },
		func() error {
			return s.Atomically(func(tx engine.Keyspace) error {
				return errors.Join(errOf(tx.IncrBy("n", 1)), errOf(tx.ZIncrBy("z", "m", 1)), errOf(tx.Del("from")))
			})
		},
	} {
		must(t, write())
		states[int(got(os.Stat(path))(t).Size())] = dumpOf(t, s.Keyspace)
	}
	must(t, s.Close())
	log, whole := got(os.ReadFile(path))(t), 0
	for cut := range len(log) + 1 {
		if states[cut] != nil {
			whole = cut
		}
		must(t, os.WriteFile(path, log[:cut], 0o600))
		warnings := new(logText)
		s := openStore(t, engine.Options{Dir: filepath.Dir(path), Logger: warnings.logger()})
		states[whole].expect(t, s, fmt.Sprint("cut at ", cut))
		if torn := s.Persistence().TornBytes; torn != int64(cut-whole) {
			t.Fatalf("cut at %d, %d bytes were torn", cut, torn)
		} else if torn > 0 {
			warnings.expect(t, "unfinished write")
		}
		must(t, s.Close())
	}
}

func writeJournal(t *testing.T, dir string, version uint16, record []byte) {
	t.Helper()
	j, _, err := journal.Open(journal.Options{Dir: dir, Name: "keys", Version: version}, func([]byte) error { return nil })
	must(t, err)
	must(t, errors.Join(errOf(j.Append(record)), j.Close()))
}

func TestFilesThatCannotBeReadAreRefusedAndLeftAlone(t *testing.T) {
	flip := func(pattern string) func(string) {
		return func(dir string) {
			path := onlyFile(t, dir, pattern)
			data := got(os.ReadFile(path))(t)
			data[bytes.Index(data, []byte("secret"))] ^= 1
			must(t, os.WriteFile(path, data, 0o600))
		}
	}
	for name, c := range map[string]struct {
		harm   func(dir string)
		phrase string
	}{
		"snapshot": {flip("*.snapshot"), "damaged"},
		"log":      {flip("*.log"), "damaged"},
		"effect":   {func(dir string) { writeJournal(t, dir, effect.Version, []byte{200}) }, "damaged"},
		"version":  {func(dir string) { writeJournal(t, dir, effect.Version+1, []byte{200}) }, "newer version"},
	} {
		s := openStore(t, engine.Options{Dir: t.TempDir()})
		must(t, errors.Join(s.Set("a", "secret", 0), s.Snapshot(t.Context()), s.Set("b", "secret", 0), s.Set("c", "v", 0), s.Close()))
		dir := s.Options().Dir
		c.harm(dir)
		before := filesOf(t, dir)
		for range 2 { // The first must not keep the folder.
			_, err := engine.Open(s.Options())
			if err == nil || errors.Is(err, engine.ErrDamaged) != (c.phrase == "damaged") ||
				!strings.Contains(err.Error(), c.phrase) || !strings.Contains(err.Error(), dir) || strings.Contains(err.Error(), "secret") {
				t.Errorf("%s: Open returned %v", name, err)
			}
		}
		if !maps.Equal(before, filesOf(t, dir)) {
			t.Errorf("%s: the files changed", name)
		}
	}
}

func TestFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	s := openStore(t, engine.Options{Dir: filepath.Join(t.TempDir(), "store")})
	must(t, s.Snapshot(t.Context()))
	must(t, filepath.Walk(s.Options().Dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
}

func TestTimePassesWhileAStoreIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openStore(t, engine.Options{Dir: t.TempDir()})
		for _, key := range []string{"expires", "extended", "reborn"} {
			must(t, errors.Join(errOf(s.SAdd(key, "old")), errOf(s.Expire(key, time.Minute))))
		}
		must(t, errors.Join(s.Snapshot(t.Context()), errOf(s.Expire("expires", time.Hour)), errOf(s.Expire("extended", 3*time.Hour))))
		pass(time.Minute)
		must(t, errors.Join(errOf(s.SAdd("reborn", "new")), s.Close()))
		pass(2*time.Hour - time.Minute)
		s = openStore(t, s.Options())
		dump{"extended": "set 0s old", "reborn": "set 0s new"}.expect(t, s, "two hours on")
		if ttl := got(s.Inspect("extended"))(t).TTL; ttl != time.Hour {
			t.Errorf("the TTL is %v", ttl)
		}
	})
}

func TestDeleteOfAnEvictedKeyOutlastsACrash(t *testing.T) {
	s, m := openMap[int, int](t, engine.Options{Dir: t.TempDir(), MaxEntries: 1})
	must(t, errors.Join(s.Set("token", "valid", 0), m.Set(1, 1, 0)))
	if got(s.Del("token"))(t) != 0 {
		t.Fatal("the key was not evicted")
	}
	dump{}.expect(t, openStore(t, engine.Options{Dir: crashed(t, s)}), "after a crash")
}

func TestLowerLimitAtOpenEvictsOnlyIfEvictionIsOn(t *testing.T) {
	s := openStore(t, engine.Options{Dir: t.TempDir()})
	for i := range 20 {
		must(t, s.Set(strconv.Itoa(i), "v", 0))
	}
	for eviction, want := range map[engine.Eviction]int{engine.EvictAll: 5, engine.EvictCached: 20, engine.EvictNone: 20} {
		warnings := new(logText)
		lower := openStore(t, engine.Options{Dir: crashed(t, s), MaxEntries: 5, Eviction: eviction, Logger: warnings.logger()})
		n, err := got(lower.DBSize())(t), lower.Set("more", "v", 0)
		if n != want || errors.Is(err, engine.ErrFull) != (want == 20) {
			t.Errorf("with Eviction %d there are %d keys, and Set returned %v", eviction, n, err)
		}
		warnings.expect(t, "exceed")
	}
}

var writeGolden = flag.Bool("write-golden", false, "write the folder in testdata for a new format version")

// goldenWrites uses every effect: the first half for a snapshot, the second for a log.
func goldenWrites(t *testing.T, s *engine.Store, half string) {
	long := strings.Repeat("long", 20)
	must(t, errors.Join(
		s.Set(half+"int", "-7", 0), s.Set(half+"text", "a\x00\xff", 50*365*24*time.Hour), errOf(s.SetBit(half+"bits", 21, true)),
		errOf(s.HMSet(half+"hash", engine.Field{Name: "f", Value: "1"}, engine.Field{Name: "g", Value: "v"})),
		errOf(s.HSet(half+"bighash", "f", long)), errOf(s.HDel(half+"hash", "f")),
		errOf(s.SAdd(half+"ints", "1", "70000", "2")), errOf(s.SAdd(half+"set", "a", "b")), errOf(s.SRem(half+"ints", "2")),
		errOf(s.ZAdd(half+"zset", engine.Scored{Member: "a", Score: 1.5}, engine.Scored{Member: "b", Score: -2}, engine.Scored{Member: "c"})),
		errOf(s.ZIncrBy(half+"bigzset", long, 0.1)), errOf(s.ZRem(half+"zset", "c")),
		errOf(s.RPush(half+"list", "a", "1", "b", "c", "d")), errOf(s.LPush(half+"list", "y", "z")), errOf2(s.LPop(half+"list")),
		errOf2(s.RPop(half+"list")), s.LSet(half+"list", 1, "A"), errOf(s.LRem(half+"list", 0, "b")),
		s.Set(half+"gone", "v", 0), errOf(s.Del(half+"gone")),
	))
}

func TestGoldenFolderOfEachVersionOpensWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // whose clock always starts at the same time
		want := openStore(t, engine.Options{Dir: t.TempDir()})
		goldenWrites(t, want, "s:")
		must(t, want.Snapshot(t.Context()))
		goldenWrites(t, want, "l:")
		if *writeGolden {
			must(t, os.CopyFS(fmt.Sprint("testdata/version", effect.Version), os.DirFS(want.Options().Dir)))
		}
		for version := 1; version <= effect.Version; version++ {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(fmt.Sprint("testdata/version", version))))
			dumpOf(t, want.Keyspace).expect(t, openStore(t, engine.Options{Dir: dir}), fmt.Sprint("in version ", version))
		}
	})
}

// FuzzLoad goes past the checksums, whose reader package journal fuzzes.
func FuzzLoad(f *testing.F) {
	dir := f.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/version1")); err != nil {
		f.Fatal(err)
	}
	j, _, err := journal.Open(journal.Options{Dir: dir, Name: "keys", Version: effect.Version}, func(record []byte) error {
		f.Add(bytes.Clone(record))
		return nil
	})
	if err != nil || j.Close() != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, record []byte) {
		if makesLargeString(record) {
			t.Skip()
		}
		s := openStore(t, engine.Options{Logger: quiet})
		if err := s.Load(record); err != nil {
			if !errors.Is(err, engine.ErrDamaged) {
				t.Fatal(err)
			}
			return
		}
		for key, content := range dumpOf(t, s.Keyspace) {
			if got(s.Inspect(key))(t).Type == engine.TypeSortedSet && strings.HasSuffix(content, "=NaN") {
				t.Errorf("key %q is %q", key, content)
			}
		}
		must(t, s.CheckAccounts())
	})
}

func makesLargeString(record []byte) bool {
	var e effect.Effect
	for err := error(nil); len(record) > 0 && err == nil; {
		if record, err = effect.Read(record, &e); e.Op == effect.Patch && e.Number > 1<<20 && e.Number <= 512<<20 {
			return true
		}
	}
	return false
}
