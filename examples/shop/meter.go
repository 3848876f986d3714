package main

import (
	"context"
	"sync"
)

// A meter counts the queries that reach the database.
type meter struct {
	mu                   sync.Mutex // guards the rest
	total, running, peak int
}

type meterKey struct{}

// withMeter returns a meter for only the queries made with the context. That
// includes a loader's, which gets the values of its caller's context.
func withMeter(ctx context.Context) (context.Context, *meter) {
	m := new(meter)
	return context.WithValue(ctx, meterKey{}, m), m
}

// begin counts a query in m and in the context's meter.
func (m *meter) begin(ctx context.Context) (end func()) {
	own, _ := ctx.Value(meterKey{}).(*meter)
	m.add(1)
	own.add(1)
	return func() {
		m.add(-1)
		own.add(-1)
	}
}

func (m *meter) add(running int) {
	if m == nil {
		return
	}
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
