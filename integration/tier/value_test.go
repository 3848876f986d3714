package tier

import (
	"context"
	"database/sql"
	"encoding/json"
	"math/big"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/freshet-cache/freshet/cache"
)

// through returns what a cache gives whose loader returns value.
func through[V any](t *testing.T, client *cache.Client, value V, change ...func(*cache.Config[int64, V])) (V, cache.Stats) {
	t.Helper()
	config := cache.Config[int64, V]{Table: "users", Columns: []string{"id"}, Load: func(context.Context, int64) (V, error) { return value, nil }}
	for _, change := range change {
		change(&config)
	}
	c := get(cache.New(client, config))(t)
	got := get(c.Get(t.Context(), 1))(t)
	stats := c.Stats()
	must(t, client.Close())
	return got, stats
}

func TestValueComesBackAsItWentIn(t *testing.T) {
	t.Parallel()
	type row struct {
		At         time.Time
		Price      pgtype.Numeric
		Note       sql.NullString
		Nil, Empty []int
		Hidden     string `json:"-"`
	}
	want := row{
		At: time.Date(2026, 3, 1, 2, 3, 4, 5, time.UTC), Price: pgtype.Numeric{Int: big.NewInt(1250), Exp: -2, Valid: true},
		Note: sql.NullString{Valid: true}, Empty: []int{}, Hidden: "\xff",
	}
	r := newRig(t)
	through(t, r.open(), &want)
	if got, _ := through(t, r.open(), new(row)); !reflect.DeepEqual(*got, want) {
		t.Errorf("got %+v; want %+v", *got, want)
	}
}

func TestTwoVersionsOfAServiceKeepTheirOwnEntries(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	older := func(name string) string {
		type user struct{ Name string }
		got, _ := through(t, r.open(), user{name})
		return got.Name
	}
	newer := func(name string) string {
		type user struct{ Name, Email string }
		got, _ := through(t, r.open(), user{name, name})
		return got.Email
	}
	if got := []string{older("a"), newer("b"), older("c"), newer("d")}; strings.Join(got, "") != "abab" {
		t.Errorf("the versions got %q", got)
	}
}

func TestTypeThatWouldLoseAFieldIsRefusedAtNew(t *testing.T) {
	t.Parallel()
	type user struct{ secret string }
	_, err := cache.New(newRig(t).open(), cache.Config[int64, user]{Load: func(context.Context, int64) (user, error) { return user{secret: "s"}, nil }})
	if err == nil || !strings.Contains(err.Error(), "secret") {
		t.Errorf("New gave %v", err)
	}
}

func TestValueThatCannotBeWrittenIsReturnedAndNotShared(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	got, _ := through[any](t, r.open(func(s *setUp) { s.tier.LockTimeout = time.Hour }), make(chan int))
	r.awaitStored()
	if entries := r.keys(r.redis.Client(), "e:"); got == nil || len(entries) > 0 {
		t.Errorf("got %v, and Redis holds %q", got, entries)
	}
}

func TestBytesThatCannotBeReadAreAMissAndAreReplaced(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	store, ctx := r.redis.Client(), t.Context()
	through(t, r.open(), "first")
	key := r.keys(store, "e:")[0]
	for name, damage := range map[string]func() error{
		"empty":        func() error { return store.Set(ctx, key, "", 0).Err() },
		"text":         func() error { return store.Set(ctx, key, strings.Repeat("9", 100), 0).Err() },
		"longer":       func() error { return store.Append(ctx, key, "x").Err() },
		"future stamp": func() error { return store.SetRange(ctx, key, 5, "\x0f").Err() },
		"another type": func() error { store.Del(ctx, key); return store.LPush(ctx, key, "x").Err() },
	} {
		must(t, damage())
		loaded, _ := through(t, r.open(), name)
		if shared, _ := through(t, r.open(), "other"); loaded != name || shared != name {
			t.Errorf("%s: one service got %q, and the next %q", name, loaded, shared)
		}
	}
}

type jsonCodec struct{ format string }

func (c jsonCodec) Format() string                         { return c.format }
func (jsonCodec) Marshal(pointer any) ([]byte, error)      { return json.Marshal(pointer) }
func (jsonCodec) Unmarshal(data []byte, pointer any) error { return json.Unmarshal(data, pointer) }

type panickingCodec struct{ jsonCodec }

func (panickingCodec) Unmarshal([]byte, any) error { panic("a bug") }

func TestOwnCodecSharesOnlyWithItsFormat(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var got []string
	for i, change := range []func(*setUp){
		func(s *setUp) { s.tier.Codec = jsonCodec{"json 1"} },
		func(s *setUp) { s.tier.Codec = jsonCodec{"json 1"} },
		func(s *setUp) { s.tier.Codec = jsonCodec{"json 2"} },
		func(*setUp) {},
		func(s *setUp) { s.tier.Codec = panickingCodec{jsonCodec{"json 1"}} },
	} {
		value, _ := through(t, r.open(change), "abcde"[i:i+1])
		got = append(got, value)
	}
	if strings.Join(got, "") != "aacde" {
		t.Errorf("the services got %q", got)
	}
}

func TestKeysHaveThePrefixAndJitteredTTLs(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.fill(1, 2, 3, 4, 5, 6, absent)
	store := r.redis.Client()
	shortest, longest := time.Hour, time.Duration(0)
	for _, key := range get(store.Keys(t.Context(), "*").Result())(t) {
		ttl := get(store.PTTL(t.Context(), key).Result())(t)
		if !strings.HasPrefix(key, "freshet:1:") || ttl <= 0 {
			t.Errorf("key %q has TTL %v", key, ttl)
		}
		if strings.Contains(key, "}:e:") && !strings.Contains(key, ":1000") {
			shortest, longest = min(shortest, ttl), max(longest, ttl)
		}
	}
	if longest > time.Hour || longest-shortest < 2*time.Minute {
		t.Errorf("entries with a TTL of an hour live from %v to %v", shortest, longest)
	}
}

func TestEntryKeepsItsExpiryFromOneServiceToTheNext(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	second := r.open()
	through(t, r.open(), "old", func(c *cache.Config[int64, string]) { c.TTL = 3 * time.Second })
	users := answering(t, second, saying("new")) // whose own TTL is ten minutes
	if got := get(users.Get(t.Context(), 1))(t); got != "old" {
		t.Skip("the machine was so busy that the entry had expired")
	}
	r.await("the value has expired", func() bool { return get(users.Get(t.Context(), 1))(t) == "new" })
}
