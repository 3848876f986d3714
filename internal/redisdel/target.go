package redisdel

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/redisconn"
)

var errClosed = errors.New("the target is closed")

// A Target deletes keys by template. It is safe for concurrent use.
type Target struct {
	conn     *redisconn.Conn
	logger   *slog.Logger
	families []*family
	cancel   context.CancelFunc
}

// A family is the keys of one template.
type family struct {
	template Template
	rule     atomic.Pointer[rule] // nil until a catalog has had the template's names
	scanner  scanner
}

// New returns a target that needs [Target.SetCatalog] before it can delete. A
// nil logger means the default one.
func New(conn *redisconn.Conn, templates []Template, logger *slog.Logger) *Target {
	if logger == nil {
		logger = slog.Default()
	}
	ctx, cancel := context.WithCancel(context.Background())
	t := &Target{conn: conn, logger: logger, cancel: cancel}
	for _, template := range templates {
		f := &family{template: template}
		f.scanner.sweep = func(patterns []pattern, whole pattern) error { return t.sweep(ctx, template, patterns, whole) }
		t.families = append(t.families, f)
	}
	return t
}

// Close ends the scans under way. It does not close the connection.
func (t *Target) Close() {
	t.cancel()
	for _, f := range t.families {
		f.scanner.close()
	}
}

// SetCatalog looks up the templates' tables and columns. A template that the
// error names goes on with what an earlier catalog said; the others take this one.
func (t *Target) SetCatalog(catalog *binlog.Catalog) error {
	if catalog == nil {
		return errors.New("key templates: there is no catalog to find their tables in; they need a database's log")
	}
	var errs []error
	for _, f := range t.families {
		f.scanner.forget()
		if r, err := newRule(f.template, catalog); err != nil {
			errs = append(errs, err)
		} else {
			f.rule.Store(r)
		}
	}
	return errors.Join(errs...)
}

// Wants reports whether change may make a key stale. While a template's table
// is unknown, any change may.
func (t *Target) Wants(change binlog.Change) bool {
	return slices.ContainsFunc(t.families, func(f *family) bool {
		r := f.rule.Load()
		return r == nil || r.rows(change) != nil
	})
}

// Delete deletes the keys of a change's old and new rows. After an error it is
// to be called again. A scan goes on when ctx ends, and the next call waits for it.
func (t *Target) Delete(ctx context.Context, change binlog.Change) error {
	var j job
	var unknown error
	for _, f := range t.families {
		if r := f.rule.Load(); r != nil {
			j.add(f, r, change)
		} else {
			unknown = fmt.Errorf("key template %q: no catalog has described its table and columns yet", f.template)
		}
	}
	if err := j.run(ctx, t.conn); err != nil {
		return fmt.Errorf("deleting from %s: %w", t.conn, err)
	}
	return unknown
}

func (t *Target) sweep(ctx context.Context, template Template, patterns []pattern, whole pattern) (err error) {
	s := sweep{glob: whole.glob}
	if len(patterns) == 1 {
		s.glob = patterns[0].glob
	}
	if s.sieve, err = newSieve(patterns); err != nil {
		return err
	}
	if s.client, err = t.conn.Client(ctx); err != nil {
		return err
	}
	began := time.Now()
	err = s.run(ctx)
	logger := t.logger.With("template", template.String(), "deleted", s.deleted, "took", time.Since(began))
	if err == nil {
		logger.Info("scanned Redis for stale keys", "all_rows", slices.Contains(patterns, whole))
	} else if ctx.Err() == nil {
		logger.Warn("a scan of Redis for stale keys failed", "error", err)
	}
	return err
}
