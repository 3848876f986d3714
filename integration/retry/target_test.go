package retry

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/wire"
)

// secret stands for row data in a target's error.
const secret = "4111-1111"

var (
	users  = binlog.TableName{Schema: "public", Name: "users"}
	orders = binlog.TableName{Schema: "public", Name: "orders"}

	errDown = errors.New("cannot delete card " + secret)
)

func row(id string) binlog.Change {
	return binlog.Change{Op: binlog.OpDelete, Table: users, Old: binlog.Row{{Column: "id", Text: id}}}
}

// rows returns changes of the ids from 0 to n-1.
func rows(n int) (changes []binlog.Change) {
	for id := range n {
		changes = append(changes, row(strconv.Itoa(id)))
	}
	return changes
}

// keyOf returns a row's id, or what a wider change is.
func keyOf(change binlog.Change) string {
	if id, ok := change.Old.Field("id"); ok {
		return id.Text
	}
	return fmt.Sprintf("%s/%s", wire.OpName(change.Op), change.Cause)
}

// A behaviour says what becomes of the given try, counted from 1, for a key.
type behaviour func(ctx context.Context, key string, try int) error

func up(context.Context, string, int) error   { return nil }
func down(context.Context, string, int) error { return errDown }

func hung(ctx context.Context, _ string, _ int) error {
	<-ctx.Done()
	return ctx.Err()
}

// A target records its calls by key.
type target struct {
	mu            sync.Mutex // guards the rest
	behave        behaviour
	tried, landed map[string]int
	running, most int
}

func newTarget(behave behaviour) *target {
	return &target{behave: behave, tried: make(map[string]int), landed: make(map[string]int)}
}

func (t *target) Delete(ctx context.Context, change binlog.Change) error {
	key := keyOf(change)
	t.mu.Lock()
	t.tried[key]++
	t.running++
	t.most = max(t.most, t.running)
	behave, try := t.behave, t.tried[key]
	t.mu.Unlock()

	err := behave(ctx, key, try)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.running--; err == nil {
		t.landed[key]++
	}
	return err
}

func (t *target) become(behave behaviour) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.behave = behave
}

func (t *target) tries(key string) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.tried[key]
}

func (t *target) has(key string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.landed[key] > 0
}

// keys counts the keys that have been deleted.
func (t *target) keys() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.landed)
}

func (t *target) mostAtOnce() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.most
}
