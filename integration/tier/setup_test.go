package tier

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/binlog/sqlite"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/redistier"
	"github.com/freshet-cache/freshet/integration/internal/servers"
)

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v; want an error with %q, and no password", err, part)
	}
}

func TestSetUpThatCouldNotKeepThePromisesIsRefused(t *testing.T) {
	t.Parallel()
	r, store := newRigOn(t, ""), servers.NewRedis(t)
	r.redisURL = store.URL()
	_, err := r.tryOpen()
	expectError(t, err, "the sidecar does not apply its deletes to Redis")
	_, err = r.tryOpen(func(s *setUp) { s.relay.NoSidecar = true })
	expectError(t, err, "needs a sidecar")
	_, err = r.tryOpen(func(s *setUp) { s.options.SecondDelete = time.Second })
	expectError(t, err, "SecondDelete")

	shared := get(redistier.Open(t.Context(), redistier.Config{URL: store.URL()}))(t)
	defer shared.Close()
	direct := get(sqlite.Open(t.Context(), sqlite.Config{DB: r.db}))(t)
	defer direct.Close()
	for part, options := range map[string]cache.Options{
		"relay.Subscribe": {Shared: shared},
		"needs a sidecar": {Shared: shared, Feed: direct},
		"holds no tier":   {Shared: (*redistier.Tier)(nil)},
	} {
		_, err := cache.Open(t.Context(), options)
		expectError(t, err, part)
	}
}

func TestSecondCacheOfATableNeedsAName(t *testing.T) {
	t.Parallel()
	client := newRig(t).open()
	answering(t, client, saying(""))
	_, err := cache.New(client, cache.Config[int64, string]{Table: "users", Load: func(context.Context, int64) (string, error) { return "", nil }})
	expectError(t, err, "Config.Name is needed")
}

func TestBadConfigNamesItsField(t *testing.T) {
	t.Parallel()
	store := servers.NewRedis(t, "user reader on >hunter2 ~* +@read +@connection +role", "user narrow on >hunter2 ~other:* +@all")
	for part, config := range map[string]redistier.Config{
		"Config.URL is empty": {},
		"Config.URL":          {URL: "http://user:hunter2@" + store.Addr()},
		"Config.Prefix":       {URL: store.URL(), Prefix: "a{b}"},
		"Config.Timeout":      {URL: store.URL(), Timeout: -1},
		"Config.LockTimeout":  {URL: store.URL(), LockTimeout: 5},
		"WRONGPASS":           {URL: "redis://nobody:hunter2@" + store.Addr()},
		"+@scripting":         {URL: "redis://reader:hunter2@" + store.Addr()},
		"~freshet:*":          {URL: "redis://narrow:hunter2@" + store.Addr()},
	} {
		_, err := redistier.Open(t.Context(), config)
		expectError(t, err, part)
	}
}

func TestTierWorksOverTLSWithTheDocumentedRights(t *testing.T) {
	t.Parallel()
	certificates := servers.NewCertificates(t)
	const rights = "~freshet:* +@connection +role +eval +evalsha +mget +get +getrange +set +del +pttl +pexpire"
	store := servers.NewRedis(t, append(certificates.RedisSettings(), "user app on >hunter2 "+rights)...)
	files := url.Values{"ca_file": {certificates.CA}, "cert_file": {certificates.ClientCert}, "key_file": {certificates.ClientKey}}
	r := newRigOn(t, fmt.Sprintf("rediss://app:hunter2@%s/3?%s", store.Addr(), files.Encode()))
	r.fill(1, 2)
	r.exec("UPDATE users SET name = 'new' WHERE id = 1")
	s := r.start()
	s.checkAll(t, 1)
	if queries := r.cost(func() { s.checkAll(t, 2) }); queries != 0 || s.Stats().SharedFailures != 0 {
		t.Errorf("%d queries, %d failures", queries, s.Stats().SharedFailures)
	}
}

func TestNoGetFailsWhileRedisHangsOrIsDown(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.redis.Stop(t)
	s := r.start(func(s *setUp) { s.tier.Timeout = 200 * time.Millisecond })
	id := int64(absent)
	load := func() bool {
		id++
		s.check(t, "by key", id)
		return s.Stats().SharedDown
	}
	r.await("Redis is skipped", load)
	r.redis.Start(t)
	r.await("Redis is used again", func() bool { return !load() && len(r.keys(r.redis.Client(), "e:")) > 0 })

	r.redis.Freeze(t)
	r.await("Redis is skipped", load)
	before, began := s.Stats().SharedFailures, time.Now()
	for range 200 {
		load()
	}
	if tried, allowed := s.Stats().SharedFailures-before, uint64(time.Since(began)/time.Second)+5; tried > allowed {
		t.Errorf("the open breaker let %d requests through; want about one a second", tried)
	}
	r.redis.Thaw(t)
	r.await("Redis is used again", func() bool { return !load() })
}
