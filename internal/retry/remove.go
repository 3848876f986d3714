package retry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/freshet-cache/freshet/internal/backoff"
	"github.com/freshet-cache/freshet/internal/bus"
)

const (
	// bulkTimeout bounds a request for which the server may go through every letter.
	bulkTimeout = time.Minute
	// roomWait is how long Retry waits for a target to make room, when none of its letters moves.
	roomWait = 5 * time.Second
)

// Retry gives the selected letters all their tries again, and returns how many
// it has moved, also with an error. A letter is removed once it is a retry.
func Retry(ctx context.Context, b *bus.Bus, selection Selection) (uint64, error) {
	var moved atomic.Int64 // counts up, as a sign of progress
	return remove(ctx, b, selection, func(ctx context.Context, letter Letter) error {
		pause := backoff.Backoff{Min: 10 * time.Millisecond, Max: 250 * time.Millisecond}
		for since, seen := time.Now(), moved.Load(); ; {
			err := putRetry(ctx, b, letter.Target, entry{change: letter.Change})
			if err == nil {
				moved.Add(1)
			} else if now := moved.Load(); now != seen {
				since, seen = time.Now(), now
			}
			if !errors.Is(err, errFull) || time.Since(since) > roomWait {
				return err
			}
			if err := pause.Wait(ctx); err != nil {
				return err
			}
		}
	})
}

// Purge removes the selected letters for good, and returns how many.
func Purge(ctx context.Context, b *bus.Bus, selection Selection) (uint64, error) {
	if len(selection.IDs) > 0 {
		return remove(ctx, b, selection, func(context.Context, Letter) error { return nil })
	}
	stream, err := selection.open(ctx, b)
	if stream == nil {
		return 0, err
	}
	state, err := letters.count(ctx, b)
	count, options := state.Msgs, []jetstream.StreamPurgeOpt{jetstream.WithPurgeSequence(state.LastSeq + 1)}
	if selection.Target != "" {
		count, options = state.Subjects[selection.subject(b)], append(options, jetstream.WithPurgeSubject(selection.subject(b)))
	}
	if count == 0 {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, bulkTimeout)
	defer cancel()
	if err := stream.Purge(ctx, options...); err != nil {
		return 0, fmt.Errorf("purging the dead letters: %w", err)
	}
	return count, nil
}

// remove deletes each selected letter for which first has succeeded.
func remove(ctx context.Context, b *bus.Bus, selection Selection, first func(context.Context, Letter) error) (uint64, error) {
	stream, err := selection.open(ctx, b)
	if stream == nil {
		return 0, err
	}
	var removed atomic.Uint64
	// A failure ends the walk only. Letters that are half moved are finished, or they would be there twice.
	group, walking := errgroup.WithContext(ctx)
	group.SetLimit(concurrency)
	err = selection.walk(walking, b, stream, func(letter Letter) error {
		group.Go(func() error {
			err := walking.Err()
			if err == nil {
				err = first(ctx, letter)
			}
			if err == nil {
				err = deleteLetter(ctx, stream, letter.ID)
			}
			if err == nil {
				removed.Add(1)
			}
			return err
		})
		return walking.Err()
	})
	err = cmp.Or(group.Wait(), err)
	return removed.Load(), err
}

func deleteLetter(ctx context.Context, stream jetstream.Stream, id uint64) error {
	ctx, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
	defer cancel()
	err := stream.DeleteMsg(ctx, id)
	if err == nil {
		return nil
	}
	if _, missing := stream.GetMsg(ctx, id); errors.Is(missing, jetstream.ErrMsgNotFound) {
		return nil // another operator was quicker
	}
	return fmt.Errorf("removing dead letter %d: %w", id, err)
}
