package sidecar

import (
	"context"
	"maps"
	"time"

	"github.com/freshet-cache/freshet/binlog"
)

// settleTime keeps a sidecar whose terms all fail from passing for a sound standby between them.
const settleTime = 3 * time.Second

const warnEvery = time.Minute

// Stats describe a Sidecar. Counts run from its creation.
type Stats struct {
	ID      string
	Leading bool
	// Term is the last that it led, and Terms counts them.
	Term, Terms uint64
	// Proved is when it last showed that it works: as leader, the start of the last
	// barrier that passed, and otherwise its last look at the lease. It is zero
	// when it has not done so in its present role.
	Proved time.Time
	// Err is why the last such attempt failed, or the last term ended.
	Err error

	Tables int
	// Position and Sequence are those of the last message that the stream acknowledged.
	Position binlog.Position
	Sequence uint64

	Messages, Bytes, Changes uint64
	PublishFailures          uint64
	// Widenings counts the changes that were wider than a row, or lacked a value.
	Widenings map[binlog.Cause]uint64
	// Requests counts the barriers that services asked for, and Barriers those
	// that the database saw, of which BarrierFailures failed.
	Requests, Barriers, BarrierFailures uint64
}

// Stats describes the sidecar.
func (s *Sidecar) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.Widenings = maps.Clone(stats.Widenings)
	return stats
}

func (s *Sidecar) note(update func(*Stats)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update(&s.stats)
}

func (s *Sidecar) noteLook(err error) {
	if err == nil {
		s.idleLooks++
	}
	s.note(func(stats *Stats) {
		if err != nil {
			stats.Err = err
		} else if time.Since(s.ended) > settleTime {
			stats.Proved, stats.Err = time.Now(), nil
		}
	})
}

func (s *Sidecar) noteStart(term uint64) {
	s.note(func(stats *Stats) {
		stats.Leading, stats.Term, stats.Proved = true, term, time.Time{}
		stats.Terms++
	})
}

func (s *Sidecar) noteEnd(err error) {
	s.note(func(stats *Stats) {
		stats.Leading, stats.Proved, stats.Err, s.ended = false, time.Time{}, err, time.Now()
	})
}

// noteChanges counts published changes, and logs each cause of widening once in warnEvery.
func (s *Sidecar) noteChanges(ctx context.Context, changes []binlog.Change) {
	var news []binlog.Change
	s.note(func(stats *Stats) {
		stats.Changes += uint64(len(changes))
		for i := range changes {
			if cause := changes[i].Cause; cause != "" && cause != binlog.CauseStart {
				if stats.Widenings[cause]++; time.Since(s.warned[cause]) > warnEvery {
					s.warned[cause], news = time.Now(), append(news, changes[i])
				}
			}
		}
	})
	for _, change := range news {
		s.config.Bus.Log.WarnContext(ctx, "freshet: a change is wider than a row", "cause", change.Cause, "table", change.Table.String())
	}
}
