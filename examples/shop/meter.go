package main

import (
	"context"
	"sync"
	"time"
)

// A meter counts the queries that reach the database.
type meter struct {
	delay time.Duration // makes each query slower, for a demonstration

	mu                   sync.Mutex // guards the rest
	total, running, peak int
}

type meterKey struct{}

// withMeter returns a meter for only the queries made with the context. That
// includes a loader's, which gets the values of its caller's context.
func withMeter(ctx context.Context, delay time.Duration) (context.Context, *meter) {
	m := &meter{delay: delay}
	return context.WithValue(ctx, meterKey{}, m), m
}

// begin counts a query in m and in the context's meter.
func (m *meter) begin(ctx context.Context) (end func()) {
	m.add(1)
	own, ok := ctx.Value(meterKey{}).(*meter)
	if !ok {
		return func() { m.add(-1) }
	}
	own.add(1)
	time.Sleep(own.delay)
	return func() {
		m.add(-1)
		own.add(-1)
	}
}

func (m *meter) add(running int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.total += max(running, 0)
	m.running += running
	m.peak = max(m.peak, m.running)
}

// read returns the number of queries, and the most that ran at once.
func (m *meter) read() (total, peak int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.total, m.peak
}
