package follow

import (
	"context"
	"sync"
)

// Progress publishes how far a feed has come, for barriers to wait on. The
// zero value is ready for use.
type Progress[T any] struct {
	mu    sync.Mutex // guards state and moved
	state T
	moved chan struct{} // closed by the next Set; nil while nobody waits
}

// Set replaces the state and wakes the waiters.
func (p *Progress[T]) Set(state T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	if p.moved != nil {
		close(p.moved)
		p.moved = nil
	}
}

// Get returns the state.
func (p *Progress[T]) Get() T {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.state
}

// Wait returns the first state that it sees for which reached is true.
func (p *Progress[T]) Wait(ctx context.Context, reached func(T) bool) (T, error) {
	for {
		p.mu.Lock()
		if p.moved == nil {
			p.moved = make(chan struct{})
		}
		state, moved := p.state, p.moved
		p.mu.Unlock()
		if reached(state) {
			return state, nil
		}
		select {
		case <-moved:
		case <-ctx.Done():
			return state, context.Cause(ctx)
		}
	}
}
