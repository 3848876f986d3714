package tier

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/freshet-cache/freshet/cache"
)

// A service has a cache for each sort of dependency.
type service struct {
	*cache.Client
	rig    *rig
	users  *cache.Cache[int64, string]
	nested *cache.Cache[int64, string]
	notes  *cache.Cache[int64, string]
	ask    map[string]func(ctx context.Context, id int64) (string, error)
}

type userState struct {
	User  int64
	State string
}

// questions holds the query that each of a service's caches answers for a user.
var questions = map[string]string{
	"by key":    "SELECT name FROM users WHERE id = ?1",
	"composite": "SELECT coalesce(sum(total), 0) FROM orders WHERE user_id = ?1 AND state = 'Open'",
	"list":      "SELECT coalesce(group_concat(id || ':' || total), '') FROM (SELECT * FROM orders WHERE user_id = ?1 ORDER BY id)",
	"join":      "SELECT teams.name FROM users JOIN teams ON teams.id = team WHERE users.id = ?1",
	"table":     "SELECT count(*) + ?1 FROM teams",
	"nested":    "SELECT 'dear ' || name FROM users WHERE id = ?1",
}

func (r *rig) start(changes ...func(*setUp)) *service {
	r.t.Helper()
	s := &service{Client: r.open(changes...), rig: r}
	open := func(name, table string, columns []string, load func(context.Context, int64) (string, error)) *cache.Cache[int64, string] {
		config := cache.Config[int64, string]{Name: name, Table: table, Columns: columns, Load: load, TTL: time.Hour, AbsentTTL: time.Hour}
		if name == "by key" {
			config.LoadMany = r.loadUsers
		}
		return get(cache.New(s.Client, config))(r.t)
	}
	query := func(name string) func(context.Context, int64) (string, error) {
		return func(ctx context.Context, id int64) (string, error) { return r.text(ctx, questions[name], id) }
	}
	s.users = open("by key", "users", []string{"id"}, query("by key"))
	s.notes = open("notes", "", nil, query("by key")) // which only Invalidate keeps fresh
	s.nested = open("nested", "", nil, func(ctx context.Context, id int64) (string, error) {
		name, err := s.users.Get(ctx, id)
		return "dear " + name, err
	})
	composite := get(cache.New(s.Client, cache.Config[userState, string]{
		Name: "composite", Table: "orders", Columns: []string{"user_id", "state"}, TTL: time.Hour,
		Load: func(ctx context.Context, key userState) (string, error) { return query("composite")(ctx, key.User) },
	}))(r.t)
	s.ask = map[string]func(context.Context, int64) (string, error){
		"by key":    s.users.Get,
		"composite": func(ctx context.Context, id int64) (string, error) { return composite.Get(ctx, userState{id, "Open"}) },
		"table":     open("table", "teams", nil, query("table")).Get,
		"list": open("list", "", nil, func(ctx context.Context, id int64) (string, error) {
			defer cache.DependOn(ctx, cache.Rows("orders", "user_id", id))
			return query("list")(ctx, id)
		}).Get,
		"join": open("join", "users", []string{"id"}, func(ctx context.Context, id int64) (string, error) {
			team, err := r.text(ctx, "SELECT team FROM users WHERE id = ?", id)
			if err != nil {
				return "", err
			}
			cache.DependOn(ctx, cache.Rows("teams", "id", team))
			return r.text(ctx, "SELECT name FROM teams WHERE id = ?", team)
		}).Get,
		"nested": s.nested.Get,
	}
	return s
}

func (r *rig) loadUsers(ctx context.Context, ids []int64) (map[int64]string, error) {
	r.queries.Add(1)
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(ids), "[]"), " ", ",")
	rows, err := r.db.QueryContext(ctx, "SELECT id, name FROM users WHERE id IN ("+list+")")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	found := make(map[int64]string)
	for rows.Next() {
		var id int64
		var name string
		if err := rows.Scan(&id, &name); err != nil {
			return nil, err
		}
		found[id] = name
	}
	return found, rows.Err()
}

// check fails the test unless the service's answer is the database's.
func (s *service) check(t testing.TB, question string, id int64) {
	t.Helper()
	var want string
	wantErr := s.rig.db.QueryRowContext(t.Context(), questions[question], id).Scan(&want)
	got, err := s.ask[question](t.Context(), id)
	if got != want || !errors.Is(err, wantErr) {
		t.Errorf("%s of %d is %q, %v; the database has %q, %v", question, id, got, err, want, wantErr)
	}
}

func (s *service) checkAll(t testing.TB, ids ...int64) {
	t.Helper()
	for question := range questions {
		for _, id := range ids {
			s.check(t, question, id)
		}
	}
}

// fill leaves the answers for ids in the tier, and no service that has seen them come.
func (r *rig) fill(ids ...int64) {
	r.t.Helper()
	s := r.start()
	s.checkAll(r.t, ids...)
	must(r.t, s.Close())
}

func (s *service) sharedHits() (hits uint64) {
	for _, stats := range s.Stats().Caches {
		hits += stats.SharedHits
	}
	return hits
}
