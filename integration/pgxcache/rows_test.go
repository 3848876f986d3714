package pgxcache_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/freshet-cache/freshet/cache/pgxcache"
)

type pair struct {
	N    *int
	Mood *string
}

type thing struct {
	ID    int
	Label *string
	Data  []byte
	Doc   any
	Price pgtype.Numeric
	At    pgtype.Timestamptz
	Tags  []*string
	Mood  pgtype.Text
	Moods []string
	Pair  *pair
}

// A shout is scanned through a wrap function.
type shout struct{ text string }

type shoutPlan struct{ next pgtype.ScanPlan }

func (p *shoutPlan) SetNext(next pgtype.ScanPlan) { p.next = next }

func (p *shoutPlan) Scan(src []byte, target any) error {
	return p.next.Scan([]byte(strings.ToUpper(string(src))), &target.(*shout).text)
}

// A scratchCodec decodes in a buffer of its own, and so serves one goroutine at a time.
type scratchCodec struct {
	pgtype.TextCodec
	scratch []byte
}

func (c *scratchCodec) DecodeValue(_ *pgtype.Map, _ uint32, _ int16, src []byte) (any, error) {
	c.scratch = append(append(c.scratch[:0], "label "...), src...)
	return string(c.scratch), nil
}

func registerTypes(config *pgxpool.Config) {
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		types, err := conn.LoadTypes(ctx, []string{"mood", "_mood", "pair"})
		m := conn.TypeMap()
		m.RegisterTypes(types)
		m.RegisterType(&pgtype.Type{Name: "text", OID: pgtype.TextOID, Codec: &scratchCodec{}})
		m.RegisterType(&pgtype.Type{Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.FixedZone("east", 3600)}})
		m.TryWrapScanPlanFuncs = append(m.TryWrapScanPlanFuncs, func(target any) (pgtype.WrappedScanPlanNextSetter, any, bool) {
			_, ok := target.(*shout)
			return &shoutPlan{}, new(string), ok
		})
		return err
	}
}

// A transcript is all that a caller saw.
type transcript struct{ strings.Builder }

func (s *transcript) add(values ...any) {
	for _, value := range values {
		if err, ok := value.(error); ok {
			fmt.Fprintf(s, "%T(%v) ", err, err)
		} else if text, err := json.Marshal(value); err == nil {
			fmt.Fprintf(s, "%T(%s) ", value, text)
		} else {
			fmt.Fprintf(s, "%#v ", value)
		}
	}
	s.WriteByte('\n')
}

type scannerFunc func(pgx.Rows) error

func (f scannerFunc) ScanRow(rows pgx.Rows) error { return f(rows) }

// uses are ways to read a result, right and wrong.
var uses = map[string]func(*transcript, pgx.Rows){
	"values": func(s *transcript, rows pgx.Rows) {
		s.add(rows.FieldDescriptions(), rows.CommandTag().String())
		for rows.Next() {
			s.add(rows.RawValues())
			values, err := rows.Values()
			s.add(append(values, err)...)
		}
		s.add(rows.RawValues())
	},
	"structs": func(s *transcript, rows pgx.Rows) { s.add(pgx.CollectRows(rows, pgx.RowToStructByNameLax[thing])) },
	"maps":    func(s *transcript, rows pgx.Rows) { s.add(pgx.CollectRows(rows, pgx.RowToMap)) },
	"one row": func(s *transcript, rows pgx.Rows) {
		s.add(pgx.CollectExactlyOneRow(rows, pgx.RowToStructByName[thing]))
	},
	"changing destinations": func(s *transcript, rows pgx.Rows) {
		for _, first := range []any{new(int), nil, new(string), new(time.Time)} {
			if rows.Next() {
				dest := make([]any, len(rows.RawValues()))
				copy(dest, []any{first})
				s.add(rows.Scan(dest...), first)
			}
		}
	},
	"wrap function": func(s *transcript, rows pgx.Rows) {
		for rows.Next() {
			var label shout
			dest := make([]any, len(rows.RawValues()))
			copy(dest, []any{nil, &label})
			s.add(rows.Scan(dest...), label.text)
		}
	},
	"wrong type": func(s *transcript, rows pgx.Rows) {
		rows.Next()
		dest := make([]any, len(rows.RawValues()))
		copy(dest, []any{new(time.Time)})
		s.add(rows.Scan(dest...), rows.Next())
	},
	"too many destinations": func(s *transcript, rows pgx.Rows) { s.add(rows.Next(), rows.Scan(make([]any, 20)...), rows.Next()) },
	"scan before next":      func(s *transcript, rows pgx.Rows) { s.add(rows.Scan(new(int)), rows.Next()) },
	"values before next":    func(s *transcript, rows pgx.Rows) { s.add(rows.Values()) },
	"after close": func(s *transcript, rows pgx.Rows) {
		rows.Close()
		s.add(rows.Next(), rows.Err())
		s.add(rows.Values())
	},
	"row scanner": func(s *transcript, rows pgx.Rows) {
		for rows.Next() {
			s.add(rows.Scan(scannerFunc(func(rows pgx.Rows) error {
				_, known := rows.TypeMap().TypeForName("mood")
				s.add(known, rows.RawValues())
				return errors.New("enough")
			})))
		}
	},
	"vandal": func(s *transcript, rows pgx.Rows) {
		for rows.Next() {
			s.add(rows.RawValues())
			for _, raw := range rows.RawValues() {
				clear(raw)
			}
		}
		s.add(rows.FieldDescriptions())
	},
}

func (r *rig) record(on dbtx, use func(*transcript, pgx.Rows), sql string, args ...any) string {
	var s transcript
	rows, err := on.Query(r.ctx, sql, args...)
	s.add(err)
	use(&s, rows)
	rows.Close()
	s.add(rows.Err(), rows.CommandTag().String())
	return s.String()
}

// wantSame reads through the cache twice in each way, and returns how many queries that took at the least and the most.
func (r *rig) wantSame(sql string, args ...any) (least, most int64) {
	r.t.Helper()
	least = 2
	for name, use := range uses {
		want := r.record(r.bare, use, sql, args...)
		n := r.queries(func() {
			for range 2 {
				if got := r.record(r.db, use, sql, args...); got != want {
					r.t.Fatalf("%s %v, %s:\n%s\nwant:\n%s", sql, args, name, got, want)
				}
			}
		})
		least, most = min(least, n), max(most, n)
	}
	return least, most
}

const allThings = "SELECT * FROM things ORDER BY id"

func TestHitBehavesAsTheDriversRows(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{pool: registerTypes})
	for _, options := range [][]any{
		nil,
		{pgx.QueryExecModeCacheDescribe}, {pgx.QueryExecModeDescribeExec}, {pgx.QueryExecModeExec}, {pgx.QueryExecModeSimpleProtocol},
		{pgx.QueryResultFormats{}}, {pgx.QueryResultFormats(nil)}, {pgx.QueryResultFormats{0}}, {pgx.QueryResultFormats{1}},
		{pgx.QueryResultFormatsByOID{}}, {pgx.QueryResultFormatsByOID{pgtype.Int4OID: 1}},
	} {
		if _, most := r.wantSame(allThings, options...); most > 1 {
			t.Errorf("%v was not cached", options)
		}
	}
	for _, sql := range []string{"SELECT * FROM things WHERE id = 1", "SELECT * FROM things WHERE id = 9", "SELECT FROM things"} {
		if _, most := r.wantSame(sql); most > 1 {
			t.Errorf("%s was not cached", sql)
		}
	}
}

func TestErrorsComeWhereTheDriversDoAndAreNotCached(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	for sql, args := range map[string][]any{
		"SELECT 6 / (3 - id) AS id FROM things": nil,
		"SELECT id FROM missing":                nil,
		nameOf:                                  {"x"},
		scoreOf:                                 {1, 2},
		"SELECT name FROM users WHERE id = @id": {pgx.StrictNamedArgs{}},
	} {
		if least, _ := r.wantSame(sql, args...); least != 2 {
			t.Errorf("%s was cached", sql)
		}
	}
}

func TestLargeResultIsStreamedFromOneExecution(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{options: pgxcache.Options{MaxResultBytes: 20}})
	// Only the first read of a key is buffered, so each gets a key of its own.
	key := 100
	for _, sql := range []string{
		"SELECT * FROM things WHERE id < $1 ORDER BY id",
		"SELECT id, repeat('x', id * 5) AS label FROM things WHERE id < $1 ORDER BY id",
		"SELECT 6 / (3 - id) AS id, repeat('x', 10) AS label FROM things WHERE id < $1",
	} {
		for name, use := range uses {
			key++
			want := r.record(r.bare, use, sql, key)
			for range 2 {
				var got string
				if n := r.queries(func() { got = r.record(r.db, use, sql, key) }); n != 1 || got != want {
					t.Fatalf("%s, %s: %d queries gave\n%s\nwant:\n%s", sql, name, n, got, want)
				}
			}
		}
	}

	rows, err := r.db.Query(r.ctx, allThings)
	r.check(err)
	defer rows.Close()
	if rows.Conn() == nil || r.db.Stat().AcquiredConns() != 1 {
		t.Error("open rows do not hold their connection")
	}
}

func TestQueryRowBehavesAsTheDrivers(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	for _, sql := range []string{nameOf, "UPDATE users SET score = 0 WHERE id = $1 AND name IS NULL RETURNING name"} {
		for _, id := range []int{1, 3, 9} {
			for _, dest := range []any{new(string), new(*string), new(pgtype.DriverBytes), new(bool), nil} {
				var want, got transcript
				for range 2 {
					want.add(r.bare.QueryRow(r.ctx, sql, id).Scan(dest), dest)
					got.add(r.db.QueryRow(r.ctx, sql, id).Scan(dest), dest)
				}
				if got.String() != want.String() {
					t.Errorf("%s, %d:\n%swant:\n%s", sql, id, &got, &want)
				}
			}
		}
	}
	if err := r.db.QueryRow(r.ctx, nameOf, 9).Scan(nil); err != pgx.ErrNoRows { //nolint:errorlint // Callers compare it so.
		t.Errorf("no row gave %v", err)
	}
}

func TestCallerCannotChangeTheCache(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	const sql = "SELECT data FROM things WHERE id = 1"
	want := r.record(r.bare, uses["values"], sql)
	for range 2 {
		rows, err := r.db.Query(r.ctx, sql)
		r.check(err)
		var data pgtype.DriverBytes
		rows.Next()
		r.check(rows.Scan(&data))
		clear(data)
		clear(rows.RawValues())
		clear(rows.FieldDescriptions())
		rows.Close()
	}
	if got := r.record(r.db, uses["values"], sql); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestHitsAndConnectionsDecodeAtOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{pool: registerTypes})
	want := r.record(r.bare, uses["values"], allThings)
	var readers sync.WaitGroup
	for _, on := range []dbtx{r.bare, r.db, r.db, r.db} {
		readers.Go(func() {
			for range 20 {
				if got := r.record(on, uses["values"], allThings); got != want {
					t.Errorf("got\n%swant\n%s", got, want)
					return
				}
			}
		})
	}
	readers.Wait()
}

type lockedCodec struct {
	pgtype.TextCodec
	mu    sync.Mutex
	calls int
}

func (c *lockedCodec) DecodeValue(*pgtype.Map, uint32, int16, []byte) (any, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls++
	return c.calls, nil
}

func TestCodecThatCannotBeCopiedKeepsOnlyItsOwnColumnsUncached(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.wantCached("ann", nameOf, 1)
	r.check(r.db.AcquireFunc(r.ctx, func(conn *pgxcache.Conn) error {
		conn.Conn().TypeMap().RegisterType(&pgtype.Type{Name: "text", OID: pgtype.TextOID, Codec: &lockedCodec{}})
		return nil
	}))
	for want := 1; want <= 3; want++ {
		var got any
		if err := r.db.QueryRow(r.ctx, nameOf, 1).Scan(&got); err != nil || got != want {
			t.Fatalf("got %v, %v; want %d", got, err, want)
		}
	}
	r.wantCached("0", scoreOf, 1)
}
