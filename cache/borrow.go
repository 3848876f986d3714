package cache

import (
	"cmp"
	"strings"

	"github.com/freshet-cache/freshet/policy"
)

// offerPlace lets a query borrow the place of the user's code, which may be waiting for that query's connection.
func (c *Cache[K, V]) offerPlace(permit *policy.Permit) (withdraw func()) {
	if c.unlisted { // a query, which has its connection
		return func() {}
	}
	lenders := &c.client.inside.lenders
	lenders.Store(permit, nil)
	return func() { lenders.Delete(permit) }
}

// BorrowPlace serves the oldest load, so that it comes back to the same one until that has begun.
func (r results) BorrowPlace() {
	r.client.mu.Lock()
	defer r.client.unlock()
	var oldest *load
	for _, f := range r.flights {
		b := f.newest
		if b == nil || b.started || f.running > 1 {
			return
		}
		if oldest == nil || cmp.Or(cmp.Compare(len(b.id), len(oldest.id)), strings.Compare(b.id, oldest.id)) < 0 {
			oldest = &b.load
		}
	}
	if oldest != nil {
		for lender := range r.client.inside.lenders.Range {
			lender.(*policy.Permit).Lend(oldest.permit)
		}
	}
}
