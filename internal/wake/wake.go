// Package wake tells one goroutine that there is something to look at.
package wake

// A Signal is received once, however often it was sent since the last time.
type Signal chan struct{}

// New returns a Signal that has not been sent.
func New() Signal { return make(Signal, 1) }

// Send never waits.
func (s Signal) Send() {
	select {
	case s <- struct{}{}:
	default:
	}
}
