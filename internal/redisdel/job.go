package redisdel

import (
	"context"
	"fmt"
	"slices"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/redisconn"
)

// A job is the work for one change: keys to delete, and scans to wait for.
type job struct {
	keys  []string
	scans []scan
}

type scan struct {
	family *family
	ticket ticket
}

// add starts the scans that change needs in f, and notes the keys that it can name.
func (j *job) add(f *family, r *rule, change binlog.Change) {
	var patterns []pattern
	for _, row := range r.rows(change) {
		values, hasKey := r.values(row)
		if !hasKey {
			continue
		}
		if keys := r.keys(values); keys != nil {
			j.keys = append(j.keys, keys...)
		} else {
			patterns = append(patterns, r.pattern(values))
		}
	}
	for _, p := range slices.Compact(patterns) {
		j.scans = append(j.scans, scan{f, f.scanner.ask(p, r.whole)})
	}
}

// run leaves all tickets if anything fails, those of finished scans too. Two
// long scans would otherwise take turns at starting anew.
func (j *job) run(ctx context.Context, conn *redisconn.Conn) error {
	err := j.finish(ctx, conn)
	for _, s := range j.scans {
		if err != nil {
			s.family.scanner.leave(s.ticket)
		} else {
			s.family.scanner.redeem(s.ticket)
		}
	}
	return err
}

func (j *job) finish(ctx context.Context, conn *redisconn.Conn) error {
	if len(j.keys) > 0 {
		client, err := conn.Client(ctx)
		if err != nil {
			return err
		}
		slices.Sort(j.keys)
		if _, err := unlink(ctx, client, slices.Compact(j.keys)); err != nil {
			return err
		}
	}
	for _, s := range j.scans {
		if err := s.ticket.wait(ctx); err != nil {
			return fmt.Errorf("waiting for the scan for %q: %w", s.family.template, err)
		}
	}
	return nil
}
