package pgsql

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/time/rate"

	"github.com/freshet-cache/freshet/cache/internal/query"
	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// Each analysis takes a transaction ID and leaves dead rows in the system catalogs.
const (
	analysesPerSecond = 100
	analysesAtOnce    = 1000
)

var errTooMany = fmt.Errorf("more than %d new statements a second have come; pass values as parameters, not in the text", analysesPerSecond)

type dialect struct {
	limiter *rate.Limiter
	// name is that of the prepared statement and the function that an analysis makes.
	name string
}

// New returns the dialect. Each has its own limit on the rate of analyses.
func New() query.Dialect {
	return &dialect{limiter: rate.NewLimiter(analysesPerSecond, analysesAtOnce), name: "freshet_" + strings.ToLower(rand.Text())}
}

// A refusal is an error that would recur, and so becomes a plan's Reason.
type refusal string

func (r refusal) Error() string { return string(r) }

func (d *dialect) Analyse(ctx context.Context, from query.Source, _ query.Identity, text string) (plan query.Plan, err error) {
	switch {
	case strings.Contains(text, "\x00"):
		err = refusal("it holds a zero byte")
	case !d.limiter.Allow():
		err = errTooMany
	default:
		err = from.Borrow(ctx, func(conn query.Conn) error {
			return rolledBack(ctx, conn, func() (err error) {
				plan, err = d.plan(ctx, conn, text)
				return err
			})
		})
	}
	if reason, ok := errors.AsType[refusal](err); ok {
		return query.Plan{Reason: string(reason), Effect: query.Alters}, nil
	}
	return plan, err
}

// rolledBack has one snapshot, which is taken before the server parses anything. So
// the marks agree with what is read from the catalogs, and are no newer than the tree.
func rolledBack(ctx context.Context, conn query.Conn, run func() error) error {
	clean := false
	defer func() {
		if !clean {
			conn.Discard()
		}
	}()
	if _, err := conn.Query(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ, READ WRITE"); err != nil {
		return fmt.Errorf("beginning a transaction: %w", err)
	}
	err := run()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	_, undoErr := conn.Query(ctx, "ROLLBACK")
	clean = undoErr == nil
	if err == nil && !clean {
		return fmt.Errorf("rolling back: %w", undoErr)
	}
	return err
}

func (d *dialect) plan(ctx context.Context, conn query.Conn, text string) (query.Plan, error) {
	s, err := compile(ctx, conn, d.name, text)
	if err != nil {
		return query.Plan{}, err
	}
	c, err := loadCatalog(ctx, conn, s)
	if err != nil {
		return query.Plan{}, err
	}
	verdict := judgeStatement(c, s)
	plan := query.Plan{Reason: verdict.reason, Effect: verdict.effect}
	if plan.Reason == "" {
		if block, err := lower(c, s); err != nil {
			plan.Reason = err.Error()
		} else {
			plan.Reads, plan.ClockParams = pin.Reads(block), verdict.clockParams
		}
	}
	// A plan with a reason has marks too: DDL may remove the reason, or add to the effect.
	plan.Marks, err = d.Marks(ctx, conn, markNames(c, s.role, verdict.searches))
	return plan, err
}
