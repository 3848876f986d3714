package query

import (
	"context"
	"time"
)

// A Turn lets one caller at a time ask the server what all of them need to know.
// It passes on after a second, or one silent connection would hold up every read.
type Turn chan struct{}

// NewTurn returns a free Turn.
func NewTurn() Turn { return make(Turn, 1) }

// Take waits for the turn. It returns nil if ctx ends first.
func (t Turn) Take(ctx context.Context) (release func()) {
	select {
	case t <- struct{}{}:
		return t.hold()
	case <-ctx.Done():
		return nil
	}
}

// tryTake returns nil if another has the turn.
func (t Turn) tryTake() (release func()) {
	select {
	case t <- struct{}{}:
		return t.hold()
	default:
		return nil
	}
}

func (t Turn) hold() (release func()) {
	overdue := time.AfterFunc(checkPatience, func() { <-t })
	return func() {
		if overdue.Stop() {
			<-t
		}
	}
}
