package engine_test

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/engine"
)

var quiet = slog.New(slog.DiscardHandler)

// got fails the test that calls its result if err is not nil.
func got[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		must(t, err)
		return value
	}
}

func errOf[T any](_ T, err error) error          { return err }
func errOf2[T, U any](_ T, _ U, err error) error { return err }

// A workload makes seeded writes of every kind. A key mostly keeps to one type,
// and bursts carry collections across their encodings.
type workload struct {
	*rand.Rand
	keysPerType int
}

func newWorkload(seed uint64, keysPerType int) workload {
	return workload{Rand: rand.New(rand.NewPCG(seed, 0)), keysPerType: keysPerType}
}

const typeLetters = "shltzp"

func (w workload) anyKey() string { return w.key(typeLetters[w.IntN(len(typeLetters))]) }

func (w workload) key(letter byte) string {
	if w.IntN(25) == 0 {
		letter = typeLetters[w.IntN(len(typeLetters))]
	}
	return string(letter) + strconv.Itoa(w.IntN(w.keysPerType))
}

func (w workload) word() string {
	switch w.IntN(40) {
	case 0:
		return strings.Repeat("long\x00", 14+w.IntN(200))
	case 1, 2, 3:
		return "w" + strconv.Itoa(w.IntN(20))
	default:
		return strconv.Itoa(w.IntN(20))
	}
}

func (w workload) words() []string {
	words := []string{w.word(), w.word()}
	if w.IntN(12) == 0 {
		for i := range 100 + w.IntN(500) {
			words = append(words, strconv.Itoa(i*i*i*i))
		}
	}
	return words
}

var errGivenUp = errors.New("given up")

// step makes one write, and returns an error only if it should not occur.
func (w workload) step(k engine.Keyspace) error {
	err := w.write(k)
	for _, expected := range []error{errGivenUp, engine.ErrWrongType, engine.ErrNotNumber, engine.ErrOutOfRange} {
		if errors.Is(err, expected) {
			return nil
		}
	}
	if errors.Is(err, engine.ErrTooLarge) && strings.Contains(err.Error(), "MaxEntries") {
		return nil // which one Atomically can pass in the smallest stores
	}
	return err
}

func (w workload) steps(k engine.Keyspace, n int) (err error) {
	for ; n > 0 && err == nil; n-- {
		err = w.step(k)
	}
	return err
}

func (w workload) write(k engine.Keyspace) error {
	switch w.IntN(8) {
	case 0:
		return w.writeString(k, w.key('s'))
	case 1:
		return w.writeHash(k, w.key('h'))
	case 2, 3:
		return w.writeList(k, w.key('l'))
	case 4:
		if w.IntN(2) == 0 {
			return errOf(k.SRem(w.key('t'), w.words()...))
		}
		return errOf(k.SAdd(w.key('t'), w.words()...))
	case 5:
		return w.writeSortedSet(k, w.key('z'))
	default:
		return w.writeAny(k, w.anyKey())
	}
}

func (w workload) writeAny(k engine.Keyspace, key string) error {
	switch w.IntN(10) {
	case 0, 1:
		return errOf(k.Del(key))
	case 2, 3:
		return errOf(k.Expire(key, time.Duration(w.IntN(9))*24*time.Hour))
	case 4:
		return errOf(k.Persist(key))
	case 5:
		return errOf(k.PFAdd(w.key('p'), w.word(), w.word()))
	case 6:
		return k.PFMerge(w.key('p'), w.key('p'))
	default:
		return k.Atomically(func(tx engine.Keyspace) error {
			return cmp.Or(w.steps(tx, w.IntN(5)), []error{nil, errGivenUp}[w.IntN(2)])
		})
	}
}

func (w workload) writeString(k engine.Keyspace, key string) error {
	switch w.IntN(7) {
	case 0:
		return k.Set(key, w.word(), []time.Duration{0, engine.KeepTTL, 48 * time.Hour}[w.IntN(3)])
	case 1:
		return k.MSet(map[string]string{key: "1", w.key('s'): "1"})
	case 2:
		return errOf(k.IncrBy(key, w.Int64N(9)))
	case 3:
		return errOf(k.IncrByFloat(key, 0.5))
	case 4:
		return errOf(k.Append(key, w.word()))
	case 5:
		return errOf(k.SetBit(key, w.Int64N(1<<w.IntN(16)), w.IntN(3) > 0))
	default:
		return errOf(k.BitOr(key, w.key('s'), w.key('s')))
	}
}

func (w workload) writeHash(k engine.Keyspace, key string) error {
	switch w.IntN(3) {
	case 0:
		return errOf(k.HDel(key, w.words()...))
	case 1:
		return errOf(k.HIncrBy(key, w.word(), 3))
	default:
		var fields []engine.Field
		for _, name := range w.words() {
			fields = append(fields, engine.Field{Name: name, Value: strconv.Itoa(w.IntN(99))})
		}
		return errOf(k.HMSet(key, fields...))
	}
}

func (w workload) writeList(k engine.Keyspace, key string) error {
	switch w.IntN(9) {
	case 0:
		return errOf(k.LPush(key, w.words()...))
	case 1, 2:
		return errOf(k.RPush(key, slices.Repeat(w.words(), 1+w.IntN(3))...))
	case 3:
		return errOf2(k.LPop(key))
	case 4:
		return errOf2(k.RPop(key))
	case 5:
		return errOf2(k.LMove(key, w.key('l'), engine.End(w.IntN(2)), engine.End(w.IntN(2))))
	case 6:
		return k.LSet(key, w.IntN(9)-4, w.word())
	case 7:
		return errOf(k.LRem(key, w.IntN(5)-2, w.word()))
	default:
		return k.LTrim(key, w.IntN(1<<w.IntN(6)), -1-w.IntN(1<<w.IntN(6)))
	}
}

func (w workload) writeSortedSet(k engine.Keyspace, key string) error {
	switch w.IntN(3) {
	case 0:
		return errOf(k.ZRem(key, w.words()...))
	case 1:
		return errOf(k.ZIncrBy(key, w.word(), 0.25))
	default:
		var members []engine.Scored
		for _, member := range w.words() {
			members = append(members, engine.Scored{Member: member, Score: float64(w.IntN(30)) / 3})
		}
		return errOf(k.ZAdd(key, members...))
	}
}

// A dump has each key's type, TTL in whole days and content.
type dump map[string]string

func dumpOf(t *testing.T, k engine.Keyspace) dump {
	t.Helper()
	d := dump{}
	for _, key := range keysOf(t, k) {
		info := got(k.Inspect(key))(t)
		d[key] = fmt.Sprintf("%s %v %s", info.Type, info.TTL.Round(24*time.Hour), strings.Join(contentOf(t, k, key, info.Type), "|"))
	}
	return d
}

func keysOf(t *testing.T, k engine.Keyspace) (all []string) {
	t.Helper()
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		keys, next, err := k.Scan(cursor)
		must(t, err)
		all, cursor = append(all, keys...), next
	}
	slices.Sort(all)
	return all
}

func contentOf(t *testing.T, k engine.Keyspace, key string, kind engine.Type) (parts []string) {
	t.Helper()
	switch kind {
	case engine.TypeHash:
		for _, field := range got(k.HGetAll(key))(t) {
			parts = append(parts, field.Name+"="+field.Value)
		}
		slices.Sort(parts)
	case engine.TypeList:
		parts = got(k.LRange(key, 0, -1))(t)
	case engine.TypeSet:
		parts = slices.Sorted(slices.Values(got(k.SMembers(key))(t)))
	case engine.TypeSortedSet:
		for _, m := range got(k.ZRange(key, 0, -1))(t) {
			parts = append(parts, m.Member+"="+strconv.FormatFloat(m.Score, 'g', -1, 64))
		}
	default:
		parts = []string{got(k.GetRange(key, 0, -1))(t)}
	}
	return parts
}

// expect fails the test unless s holds d, with its accounts in order.
func (d dump) expect(t *testing.T, s *engine.Store, when string) {
	t.Helper()
	found := dumpOf(t, s.Keyspace)
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(d)), slices.Sorted(maps.Keys(found))) {
		if found[key] != d[key] {
			t.Fatalf("%s, key %q is\n%.300q (%d bytes), not\n%.300q (%d bytes)", when, key, found[key], len(found[key]), d[key], len(d[key]))
		}
	}
	if n := got(s.DBSize())(t); n != len(d) {
		t.Fatalf("%s, DBSize is %d, not %d", when, n, len(d))
	}
	must(t, s.CheckAccounts())
}

// reopen checks that the store comes back as it was.
func reopen(t *testing.T, s *engine.Store, when string) *engine.Store {
	t.Helper()
	before := dumpOf(t, s.Keyspace)
	must(t, s.CheckAccounts())
	must(t, s.Close())
	opts := s.Options()
	opts.MaxEntries = 0 // or eviction would hide keys that should not be back
	roomy := openStore(t, opts)
	before.expect(t, roomy, when)
	if s.Options().MaxEntries == 0 {
		return roomy
	}
	must(t, roomy.Close())
	return openStore(t, s.Options())
}
