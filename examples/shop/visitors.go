package main

import (
	"context"
	"math/rand/v2"
	"net/http"
	"time"
)

// Visitors only read, and their rate is the same however many pages are open.
const (
	visitEvery    = 100 * time.Millisecond
	readsPerVisit = 20
	visitorsStay  = 3 * time.Second // after the last invitation
)

type invitation struct {
	ReadsPerSecond int `json:"reads_per_second"`
	Seconds        int `json:"seconds"`
}

func (d *demo) postVisitors(*http.Request) (invitation, error) {
	d.invited.Store(new(time.Now()))
	return invitation{readsPerVisit * int(time.Second/visitEvery), int(visitorsStay.Seconds())}, nil
}

func (d *demo) runVisitors(ctx context.Context) {
	// As in a real shop, a few products get most of the attention.
	popular := rand.NewZipf(rand.New(rand.NewPCG(rand.Uint64(), 0)), 1.3, 2, seededProducts-1)
	ticker := time.NewTicker(visitEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if at := d.invited.Load(); at != nil && time.Since(*at) < visitorsStay {
				d.visit(ctx, popular)
			}
		case <-ctx.Done():
			return
		}
	}
}

// visit ignores errors, which the cache's statistics count.
func (d *demo) visit(ctx context.Context, popular *rand.Zipf) {
	if !d.floor.TryLock() {
		return
	}
	defer d.floor.Unlock()
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, _ = d.accounts.Get(ctx, int64(popular.Uint64())%seededCustomers+1)
	for i := 1; i < readsPerVisit && ctx.Err() == nil; i++ {
		_, _ = d.products.Get(ctx, int64(popular.Uint64())+1)
	}
}
