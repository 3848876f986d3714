package resp_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/engine"
	"github.com/freshet-cache/freshet/engine/resp"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

type user struct {
	ID       int    `json:"id"`
	Load     int64  `json:"load"`
	Password string `json:"-"`
}

// A service has a client with a cache of users, and a listener.
type service struct {
	*wire
	addr   string
	client *cache.Client
	users  *cache.Cache[int, user]
}

func newService(t *testing.T, users int, opts resp.Options) *service {
	t.Helper()
	client, err := cache.Open(t.Context(), cache.Options{})
	check(t, err)
	t.Cleanup(func() { check(t, client.Close()) })
	var loads atomic.Int64
	s := &service{client: client}
	s.users = fill(t, client, "users", users, func(id int) user { return user{ID: id, Load: loads.Add(1), Password: password} })
	s.addr, _ = serve(t, client.Engine(), opts)
	s.wire = dial(t, s.addr)
	return s
}

// fill makes a cache, and loads the keys from 0 to n-1.
func fill[V any](t *testing.T, client *cache.Client, name string, n int, load func(int) V) *cache.Cache[int, V] {
	t.Helper()
	c, err := cache.New(client, cache.Config[int, V]{Name: name, TTL: time.Hour, Load: func(_ context.Context, id int) (V, error) { return load(id), nil }})
	check(t, err)
	for id := range n {
		_, err := c.Get(t.Context(), id)
		check(t, err)
	}
	return c
}

func (w *wire) expect(request, want string) {
	w.t.Helper()
	if got := w.do(strings.Fields(request)...).String(); !strings.HasPrefix(got, want) {
		w.t.Errorf("%s gave %s, want %s", request, got, want)
	}
}

func TestCachedRowIsReadAsJSON(t *testing.T) {
	s := newService(t, 2, resp.Options{})
	const text = `{"id":1,"load":2}`
	s.expect("SET plain 1", `+"OK"`)
	s.expect("GET freshet:users:1", fmt.Sprintf("$%q", text))
	s.expect("MGET freshet:users:1 plain freshet:users:2 freshet:nobody:1", fmt.Sprintf(`*[$%q $"1" $"-1" $"-1"]`, text))
	s.expect("STRLEN freshet:users:1", fmt.Sprintf(`:"%d"`, len(text)))
	s.expect("TYPE freshet:users:1", `+"string"`)
	s.expect("TYPE freshet:users:2", `+"none"`)
	s.expect("EXISTS freshet:users:0 freshet:users:2 plain", `:"2"`)
	s.expect("DBSIZE", `:"3"`)
	s.expect("INFO caches", `$"# Caches\r\ncache0:rows=2,prefix=freshet:users:\r\n"`)
	for _, r := range s.pipeline([][]string{{"TTL", "freshet:users:1"}, {"MEMORY", "USAGE", "freshet:users:1"}}) {
		if n, _ := strconv.Atoi(r.text); n <= 0 {
			t.Errorf("got %v for a TTL or a size", r)
		}
	}
	if stats := s.users.Stats(); stats.Hits != 0 {
		t.Errorf("looking counted: %+v", stats)
	}
}

func TestDeletedRowIsLoadedAgain(t *testing.T) {
	s := newService(t, 2, resp.Options{})
	s.expect("SET plain 1", `+"OK"`)
	s.expect("DEL freshet:users:0 plain freshet:users:7 freshet:", `:"2"`)
	for id, want := range []int64{3, 2} {
		if got, err := s.users.Get(t.Context(), id); got.Load != want {
			t.Errorf("user %d is %+v, %v", id, got, err)
		}
	}
}

func TestCachedRowIsNotChanged(t *testing.T) {
	s := newService(t, 1, resp.Options{})
	s.expect("RPUSH list a", `:"1"`)
	for _, request := range []string{
		"SET ROW x", "MSET a 1 ROW x", "APPEND ROW x", "INCR ROW", "EXPIRE ROW 1", "PERSIST ROW", "GETDEL ROW", "HSET ROW a b",
		"LMOVE list ROW LEFT LEFT", "SUNIONSTORE ROW a", "ZRANGESTORE ROW a 0 1", "BITOP OR ROW a", "PFMERGE ROW",
	} {
		s.expect(strings.ReplaceAll(request, "ROW", "freshet:users:0"), `-"ERR keys that begin with 'freshet:' are cached rows`)
	}
	s.expect("EXISTS a list", `:"1"`)
	s.expect("FLUSHALL", `+"OK"`)
	s.expect("KEYS *", `*[$"freshet:users:0"]`)

	readOnly := newService(t, 1, resp.Options{ReadOnly: true})
	readOnly.expect("DEL freshet:users:0", `-"READONLY`)
	readOnly.expect("EXISTS freshet:users:0", `:"1"`)
}

func TestScanListsEachKeyAndRowOnce(t *testing.T) {
	const n = 1500 // several segments
	s := newService(t, n, resp.Options{})
	fill(t, s.client, "empty", 0, strconv.Itoa)
	fill(t, s.client, "names", 3, strconv.Itoa)
	var sets, users []string
	for i := range n {
		sets, users = append(sets, fmt.Sprint("set", i)), append(users, fmt.Sprint("freshet:users:", i))
		_, err := s.client.Engine().SAdd(sets[i], "a")
		check(t, err)
	}
	names := []string{"freshet:names:0", "freshet:names:1", "freshet:names:2"}
	for options, want := range map[string][]string{
		"":                       slices.Concat(sets, users, names),
		"TYPE set COUNT 1000":    sets,
		"TYPE string":            slices.Concat(users, names),
		"MATCH freshet:names:*":  names,
		"MATCH *1499":            {sets[1499], users[1499]},
		"MATCH fresh* TYPE hash": nil,
	} {
		got := s.scan([]string{"SCAN"}, strings.Fields(options)...).texts()
		if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
			t.Errorf("SCAN %s gave %d keys, want %d", options, len(got), len(want))
		}
	}
	if page := s.do("SCAN", "0"); page.items[0].text == "0" || len(page.items[1].items) >= n {
		t.Errorf("one step gave %d keys", len(page.items[1].items))
	}
}

// A visited value uses the store while it is encoded.
type visited struct{ keys func() *engine.Store }

func (v visited) MarshalJSON() ([]byte, error) {
	n, err := v.keys().IncrBy("visits", 1)
	return strconv.AppendInt(nil, n, 10), err
}

func TestRowsInATransactionAreHandledAfterItsCommit(t *testing.T) {
	s := newService(t, 1, resp.Options{})
	fill(t, s.client, "visited", 1, func(int) visited { return visited{s.client.Engine} })
	fill(t, s.client, "channels", 1, func(int) chan int { return nil })
	got := s.pipeline([][]string{
		{"MULTI"}, {"GET", "freshet:visited:0"}, {"INCRBY", "visits", "10"}, {"GET", "freshet:channels:0"},
		{"DEL", "freshet:users:0"}, {"MGET", "freshet:users:0", "visits"}, {"EXEC"},
	})[6].String()
	if !strings.HasPrefix(got, `*[$"11" :"10" -"ERR `) || !strings.HasSuffix(got, `:"1" *[$"-1" $"10"]]`) {
		t.Errorf("got %s", got)
	}
}

func TestBigKeysMeasuresCachedRows(t *testing.T) {
	servers.NewRedis(t) // skips the test where Redis is not installed
	s := newService(t, 10, resp.Options{ReadOnly: true})
	if out := tool(t, "redis-cli", s.addr, "--bigkeys"); !strings.Contains(out, `Biggest string found '"freshet:users:9"' has 18 bytes`) {
		t.Errorf("got %s", out)
	}
}
