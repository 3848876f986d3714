package query_test

import (
	"context"
	"errors"
	"log/slog"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/cache"
	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
	"github.com/freshet-cache/freshet/policy"
)

var (
	usersTable = binlog.TableName{Schema: "public", Name: "users"}
	catalog    = &binlog.Catalog{Database: "shop", Tables: []binlog.Table{{Name: usersTable, Columns: []binlog.Column{
		{Name: "id", Kind: binlog.KindNumber, Watched: true}, {Name: "name", Kind: binlog.KindText, Watched: true}, {Name: "bio"},
	}}}}
)

type rows string

func (r rows) Bytes() int64 { return int64(len(r)) }

// A rig is a database with one value, its feed, its dialect and a handle. A text
// is "select", a table, and the columns that its parameters pin.
type rig struct {
	t       *testing.T
	client  *cache.Client
	handle  *query.Handle[rows]
	session *query.Session

	mu                        sync.Mutex
	sink                      binlog.Sink
	pending                   []binlog.Change
	lag                       time.Duration
	value, view               int
	queries, analyses, checks int
	down                      bool
	analysisErr               error
	afterAnalysis, afterMarks func()
}

func withRig(t *testing.T, opts query.Options, test func(*testing.T, *rig)) {
	withLimitedRig(t, opts, policy.LimiterOptions{}, test)
}

func withLimitedRig(t *testing.T, opts query.Options, limits policy.LimiterOptions, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, lag: time.Millisecond}
		var err error
		r.client, err = cache.Open(t.Context(), cache.Options{Feed: r, Limits: limits, Logger: slog.New(slog.DiscardHandler)})
		must(t, err)
		defer func() { must(t, r.client.Close()) }()
		r.handle, err = query.New[rows](r.client, r, query.Identity{Database: "shop"}, opts)
		must(t, err)
		r.session = r.handle.SessionOf(query.Identity{Database: "shop"})
		time.Sleep(time.Millisecond)
		test(t, r)
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *rig) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *rig) Catalog() *binlog.Catalog { return catalog }
func (r *rig) Close() error             { return nil }

func (r *rig) Run(ctx context.Context, _ binlog.Position, sink binlog.Sink) error {
	r.locked(func() { r.sink = sink })
	<-ctx.Done()
	return ctx.Err()
}

// Barrier is the only thing that delivers changes.
func (r *rig) Barrier(ctx context.Context) error {
	var lag time.Duration
	var n int
	r.locked(func() { lag, n = r.lag, len(r.pending) })
	select {
	case <-time.After(lag):
	case <-ctx.Done():
		return ctx.Err()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	var fresh []binlog.Change
	for i := range r.pending[:n] {
		if r.pending[i].Table == usersTable {
			fresh, r.pending[i] = append(fresh, r.pending[i]), binlog.Change{}
		}
	}
	return r.sink.Apply(ctx, binlog.Batch{Changes: fresh})
}

func (r *rig) write(id int) (value int) {
	r.locked(func() {
		row := binlog.Row{{Column: "id", Text: strconv.Itoa(id)}}
		r.value++
		value, r.pending = r.value, append(r.pending, binlog.Change{Table: usersTable, Op: binlog.OpUpdate, Old: row, New: row})
	})
	return value
}

func (r *rig) Identify(context.Context, query.Conn) (query.Identity, error) {
	return query.Identity{}, errors.ErrUnsupported
}

func (r *rig) Borrow(_ context.Context, use func(query.Conn) error) error { return use(nil) }

func (r *rig) Analyse(_ context.Context, _ query.Source, _ query.Identity, text string) (plan query.Plan, err error) {
	words := strings.Fields(text)
	read := pin.Read{Table: pin.Table{Name: binlog.TableName{Schema: "public", Name: words[1]}, Logged: []string{"id"}}}
	for i, column := range words[2:] {
		column, each := strings.CutSuffix(column, "[]")
		if read.Pins = append(read.Pins, pin.Pin{Column: column, Values: []pin.Value{{Param: i + 1, Each: each}}}); column == "born" {
			plan.ClockParams = []int{i + 1}
		}
	}
	var after func()
	r.locked(func() {
		r.analyses++
		plan.Reads, plan.Marks = []pin.Read{read}, map[string]string{text: strconv.Itoa(r.view)}
		after, r.afterAnalysis = r.afterAnalysis, nil
	})
	if after != nil {
		after()
	}
	return plan, r.analysisErr
}

func (r *rig) Marks(_ context.Context, _ query.Conn, names []string) (map[string]string, error) {
	var after func()
	var down bool
	marks := map[string]string{}
	r.locked(func() {
		r.checks++
		for _, name := range names {
			marks[name] = strconv.Itoa(r.view)
		}
		down, after, r.afterMarks = r.down, r.afterMarks, nil
	})
	if down {
		return nil, errors.New("down")
	}
	if after != nil {
		after()
	}
	return marks, nil
}

func (r *rig) fetch(int) (result rows, _ query.Outcome, _ error) {
	r.locked(func() {
		r.queries++
		result = rows(strconv.Itoa(r.value + 1000*r.view))
	})
	return result, query.Complete, nil
}

// readWith takes the steps that a middleware does.
func (r *rig) readWith(ctx context.Context, fetch query.Fetch[rows], text string, args ...any) (rows, error) {
	read := r.handle.Begin(ctx, r.session, r, text)
	if key, ok := keyOf(&read, args); ok {
		result, found, tooLarge := r.handle.Hit(ctx, key)
		if found {
			return result, nil
		}
		if !tooLarge {
			if result, answer, err := r.handle.Load(ctx, &read, key, args, fetch); answer != query.PassThrough {
				return result, err
			}
		}
	}
	if r.handle.InLoader(ctx) {
		r.handle.Bequeath(ctx, &read, args)
	}
	result, _, err := fetch(0)
	return result, err
}

func keyOf(read *query.Read, args []any) ([]byte, bool) {
	if !read.Cached() {
		return nil, false
	}
	return query.AppendArgs(read.AppendKey(nil), args...)
}

const hit, load = 0, 1

// expect reads, and checks the value and the number of queries that this took.
func (r *rig) expect(ctx context.Context, queries, value int, text string, args ...any) {
	r.t.Helper()
	var before, after int
	r.locked(func() { before = r.queries })
	result, err := r.readWith(ctx, r.fetch, text, args...)
	if r.locked(func() { after = r.queries }); err != nil || result != rows(strconv.Itoa(value)) || after-before != queries {
		r.t.Fatalf("%s %v gave %s, %v with %d queries, not %d with %d", text, args, result, err, after-before, value, queries)
	}
}

func (r *rig) sync() {
	must(r.t, r.client.Sync(r.t.Context()))
}
