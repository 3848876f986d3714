package tier

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/redis/rueidis"
	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
	"github.com/freshet-cache/freshet/internal/redisconn"
)

// keeperTimeout bounds each of the keeper's requests. It is short because the
// other nodes of a Cluster wait with the one that hangs.
const keeperTimeout = time.Second

var errBehind = errors.New("a part of Redis is behind, and the stream is read again from where it is")

// A Keeper applies the stream's deletes to the tier. The stream is its retry
// queue, and the marks in Redis are its acknowledgements: after an outage or a
// failover it goes on from where Redis says it is. Several may run at once.
type Keeper struct {
	Bus    *bus.Bus
	Conn   *redisconn.Conn
	Prefix string

	deletes, failures, replays atomic.Uint64
	applied                    atomic.Pointer[time.Time] // nil outside Run
}

// KeeperStats describe a Keeper. Counts run from its creation.
type KeeperStats struct {
	Deletes, Failures, Replays uint64
	// Active is set during Run.
	Active bool
	// Applied is when all of Redis last had all that was read, or Run began.
	Applied time.Time
}

// Stats describes the keeper.
func (k *Keeper) Stats() KeeperStats {
	stats := KeeperStats{Deletes: k.deletes.Load(), Failures: k.failures.Load(), Replays: k.replays.Load()}
	if applied := k.applied.Load(); applied != nil {
		stats.Active, stats.Applied = true, *applied
	}
	return stats
}

// Run works through every outage until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	k.Bus.Log.InfoContext(ctx, "freshet: keeping the shared tier fresh", "redis", k.Conn.String())
	k.applied.Store(new(time.Now()))
	defer k.applied.Store(nil)
	pause := backoff.Backoff{Min: 50 * time.Millisecond, Max: time.Second}
	var known summary
	for warned := (time.Time{}); ; {
		began := time.Now()
		err := k.replay(ctx, &known)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, errBehind) {
			k.replays.Add(1)
		} else {
			k.failures.Add(1)
		}
		if time.Since(warned) > warnEvery {
			warned = time.Now()
			k.Bus.Log.WarnContext(ctx, "freshet: the shared tier's deletes were interrupted; trying on", "error", describe(err))
		}
		if time.Since(began) > leastTurn {
			pause.Reset()
		}
		if pause.Wait(ctx) != nil {
			return
		}
	}
}

// replay follows the stream from the mark that is furthest behind, until one falls behind again.
func (k *Keeper) replay(ctx context.Context, known *summary) error {
	log, err := k.Bus.OpenLog(ctx)
	if err != nil {
		return err
	}
	r, err := k.survey(ctx, log, known)
	if err != nil {
		return err
	}
	events := make(chan bus.Event, 16)
	follower := bus.Follower{Bus: k.Bus, From: r.flushed, Take: func(ctx context.Context, event bus.Event) error {
		select {
		case events <- event:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return follower.Run(ctx) })
	group.Go(func() error { return r.apply(ctx, events) })
	return group.Wait()
}

// survey reads the marks and the summary. Those that the stream cannot continue are given up.
func (k *Keeper) survey(ctx context.Context, log bus.Log, known *summary) (*run, error) {
	l, results, err := k.readMarks(ctx, log.ID)
	if err != nil {
		return nil, err
	}
	r := &run{keeper: k, layout: l, stream: log.ID, summary: known, restart: make([]bool, len(l.tags))}
	if r.flushed, err = k.Bus.Head(ctx, log); err != nil {
		return nil, err
	} else if r.flushed.Term == 0 {
		return nil, errors.New("the stream holds no message of the sidecar's")
	}
	r.head = r.flushed.Place().Stamp
	checked := make(map[binlog.Position]bool)
	continues := func(position binlog.Position) bool {
		cursor := bus.ParseCursor(position)
		usable, seen := checked[position]
		if !seen && err == nil && cursor.Term > 0 && cursor.Sequence+1 >= log.State.FirstSeq {
			usable, err = log.Includes(ctx, cursor)
		}
		if checked[position] = usable; usable && cursor.Sequence < r.flushed.Sequence {
			r.flushed = cursor
		}
		return usable
	}
	for p := range l.tags {
		if values := texts(results[p]); len(values) == 1 {
			r.restart[p] = !continues(parseMark(values[0]).position)
		}
	}
	if !continues(known.Through) && err == nil {
		last := results[len(l.tags)]
		if last.Error() != nil {
			return nil, fmt.Errorf("reading the summary: %s", describe(last.Error()))
		}
		stored, ok := decodeSummary(append(texts(last), "")[0])
		if ok && continues(stored.Through) {
			*known = stored
		} else if err == nil {
			*known = summary{Through: r.flushed.Position(), Scopes: lastChanges{everything: r.flushed.Place().Stamp}}
		}
	}
	return r, err
}

// readMarks returns a result for each partition, and one for the summary.
func (k *Keeper) readMarks(ctx context.Context, stream string) (*layout, []rueidis.RedisResult, error) {
	ctx, cancel := context.WithTimeout(ctx, keeperTimeout)
	defer cancel()
	client, err := k.Conn.Client(ctx)
	if err != nil {
		return nil, nil, err
	}
	l := newLayout(k.Prefix, stream, client)
	var calls []call
	for p := range uint32(len(l.tags)) {
		calls = append(calls, call{keys: []string{l.mark(p)}})
	}
	return l, send(ctx, client, append(calls, call{keys: []string{l.summary()}})), nil
}
