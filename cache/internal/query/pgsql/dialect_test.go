package pgsql

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A scriptedConn is its own Source.
type scriptedConn struct {
	answer    func(text string) ([][]string, error)
	last      string
	discarded bool
}

func (c *scriptedConn) Borrow(_ context.Context, use func(query.Conn) error) error { return use(c) }
func (c *scriptedConn) Discard()                                                   { c.discarded = true }

func (c *scriptedConn) Query(_ context.Context, text string, _ ...string) ([][]string, error) {
	c.last = text
	return c.answer(text)
}

type serverError string

func (serverError) Error() string      { return "the server refuses" }
func (e serverError) SQLState() string { return string(e) }

func failingAt(prefix string, fail func() error) *scriptedConn {
	return &scriptedConn{answer: func(text string) ([][]string, error) {
		switch {
		case strings.HasPrefix(text, prefix):
			return nil, fail()
		case text == settleSQL:
			return [][]string{{"10", "false"}}, nil
		case text == bodySQL:
			return [][]string{{"(({QUERY :commandType 1} {QUERY :commandType 1}))"}}, nil
		default:
			return nil, nil
		}
	}}
}

func TestConnectionIsDiscardedUnlessItIsKnownToBeClean(t *testing.T) {
	for _, c := range []struct {
		at      string
		err     error
		discard bool
	}{
		{"BEGIN", serverError("XX000"), true},
		{"PREPARE", serverError("42P01"), false},
		{"PREPARE", serverError(queryCanceled), true},
		{parametersSQL, serverError(queryCanceled), true},
		{"DEALLOCATE", serverError(queryCanceled), true},
		{"CREATE", serverError("42501"), false},
		{marksSQL, serverError(queryCanceled), false},
		{marksSQL, context.Canceled, true},
		{"ROLLBACK", errors.New("broken pipe"), true},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		conn := failingAt(c.at, func() error {
			if errors.Is(c.err, context.Canceled) {
				cancel()
			}
			return c.err
		})
		_, err := New().Analyse(ctx, conn, query.Identity{}, "SELECT")
		if !errors.Is(err, c.err) || conn.discarded != c.discard || !c.discard && conn.last != "ROLLBACK" {
			t.Errorf("failing at %.20q gave %v after %.20q; discarded: %t", c.at, err, conn.last, conn.discarded)
		}
		cancel()
	}
}

func TestAnalysesPastTheRateAreRefusedWithoutAConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, conn := New(), failingAt("nothing", nil)
		for _, allowed := range []int{analysesAtOnce, analysesPerSecond} {
			for range allowed {
				if _, err := d.Analyse(t.Context(), conn, query.Identity{}, "SELECT"); err != nil {
					t.Fatal(err)
				}
			}
			if _, err := d.Analyse(t.Context(), nil, query.Identity{}, "SELECT"); !errors.Is(err, errTooMany) {
				t.Fatalf("after %d analyses: %v", allowed, err)
			}
			time.Sleep(time.Second)
		}
	})
}

func TestServerThatCannotAnalyseIsRefusedWithTheCure(t *testing.T) {
	for _, c := range []struct {
		product, version, standby, want string
		lacksFunctions                  bool
	}{
		{"PostgreSQL 13.4", "130004", "false", "has version 13; upgrade", false},
		{"PostgreSQL 17.0", "170000", "true", "connect to the primary", false},
		{"CockroachDB CCL v25.1", "180000", "false", "CockroachDB", false},
		{"CockroachDB CCL v23.1", "130000", "false", "CockroachDB", true},
	} {
		conn := &scriptedConn{answer: func(text string) ([][]string, error) {
			switch {
			case text != identitySQL:
				return [][]string{{c.product, c.version}}, nil
			case c.lacksFunctions:
				return nil, serverError("42883")
			default:
				return [][]string{{c.product, c.version, c.standby, "true", "false", "shop", "app", "{}"}}, nil
			}
		}}
		if _, err := New().Identify(t.Context(), conn); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gave %v", c.product, err)
		}
	}
}
