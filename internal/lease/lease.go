package lease

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/freshet-cache/freshet/internal/bus"
)

const (
	recordVersion = 1
	renewEvery    = time.Second
	heldFor       = 4 * time.Second
	takenAfter    = 5 * time.Second
)

// ErrLost reports that a lease has run out or is another's.
var ErrLost = errors.New("the lease is lost")

// A Record is the value of a lease's key.
type Record struct {
	Version int `json:"version"`
	// Holder is empty once the lease has been given up.
	Holder string `json:"holder,omitempty"`
	// Note is what the holders pass on to each other.
	Note string `json:"note,omitempty"`
}

// A Lease is one spell of holding a key. Its methods are safe for concurrent use.
type Lease struct {
	// Previous is the record that the lease replaced, or zero if there was none.
	Previous Record

	bucket      jetstream.KeyValue
	key, holder string
	note        atomic.Pointer[string]
	deadline    atomic.Pointer[time.Time]
	lose        context.CancelCauseFunc

	mu       sync.Mutex // guards revision, and is held across each write
	revision uint64
}

// Note sets what the next renewal stores for the next holder.
func (l *Lease) Note(note string) { l.note.Store(&note) }

// Check returns ErrLost once a candidate may have taken the lease for want of
// renewals. It asks only the clock, which also runs while a process is stopped.
func (l *Lease) Check() error {
	if time.Now().Before(*l.deadline.Load()) {
		return nil
	}
	l.lose(ErrLost)
	return ErrLost
}

// Renew proves that nobody else has held the lease up to now.
func (l *Lease) Renew(ctx context.Context) error {
	err := l.write(ctx, l.holder)
	if errors.Is(err, ErrLost) {
		l.deadline.Store(new(time.Time))
		l.lose(err)
	}
	return err
}

func (l *Lease) write(ctx context.Context, holder string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, bus.RequestTimeout)
	defer cancel()
	value, err := json.Marshal(Record{Version: recordVersion, Holder: holder, Note: *l.note.Load()})
	if err != nil {
		return err
	}
	revision, err := l.bucket.Update(ctx, l.key, value, l.revision)
	if isConflict(err) {
		// An earlier write of this holder's may have landed without its answer.
		var found Record
		if found, revision, err = read(ctx, l.bucket, l.key); err == nil && found.Holder != l.holder {
			return ErrLost
		} else if err == nil {
			revision, err = l.bucket.Update(ctx, l.key, value, revision)
		}
	}
	if err != nil {
		return fmt.Errorf("writing lease %s: %w", l.key, err)
	}
	l.revision = revision
	l.deadline.Store(new(began.Add(heldFor)))
	return nil
}

func isConflict(err error) bool {
	const wrongLastSequence, stillBeingStored = 10071, 10164
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (api.ErrorCode == wrongLastSequence || api.ErrorCode == stillBeingStored)
}

// read returns the zero Record for a key that is not there, and one of an
// unknown holder for a value that it cannot read.
func read(ctx context.Context, bucket jetstream.KeyValue, key string) (record Record, revision uint64, err error) {
	entry, err := bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return Record{}, 0, nil
	} else if err != nil {
		return Record{}, 0, err
	}
	if json.Unmarshal(entry.Value(), &record) != nil {
		record = Record{Version: recordVersion, Holder: "unknown", Note: "unreadable"}
	}
	return record, entry.Revision(), nil
}

// keep renews the lease until ctx ends.
func (l *Lease) keep(ctx context.Context) {
	expiry := time.AfterFunc(time.Until(*l.deadline.Load()), func() { _ = l.Check() })
	defer expiry.Stop()
	for pause := renewEvery; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if pause = renewEvery / 5; l.Check() == nil && l.Renew(ctx) == nil {
			pause = renewEvery
			expiry.Reset(time.Until(*l.deadline.Load()))
		}
	}
}
