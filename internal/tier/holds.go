package tier

import (
	"slices"

	"github.com/freshet-cache/freshet/internal/fleet"
)

// A hold has room for maxHeld tokens, and then holds everything. While no barrier
// passes, the last of maxHolds takes all that come.
const maxHeld, maxHolds = 1 << 15, 8

// holds are the service's own invalidations, until they are sure to have come
// back through the stream. Before that they have no stamp, and every entry that
// they name may be older. The view's lock guards them.
type holds struct {
	all  []*hold
	open *hold // the one of them that takes more, if any
}

type hold struct {
	tokens     map[token]bool
	scopes     map[scope]bool
	publishing int
}

func (h *hold) endToken(t token) {
	if len(h.tokens) < maxHeld {
		h.tokens[t] = true
	} else {
		h.scopes[everything] = true
	}
}

func (h *hold) endScope(s scope) {
	if len(h.scopes) >= maxHeld {
		s = everything
	}
	h.scopes[s] = true
}

func (h *holds) hasToken(t token) bool {
	return slices.ContainsFunc(h.all, func(h *hold) bool { return h.tokens[t] })
}

func (h *holds) hasScope(s scope) bool {
	return slices.ContainsFunc(h.all, func(h *hold) bool { return h.scopes[s] })
}

func (v *view) hold(invalidations []fleet.Invalidation) (published func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.holds.open == nil {
		v.holds.open = &hold{tokens: make(map[token]bool), scopes: make(map[scope]bool)}
		v.holds.all = append(v.holds.all, v.holds.open)
	}
	h := v.holds.open
	for _, inv := range invalidations {
		v.interpreter.invalidation(inv, h)
	}
	h.publishing++
	return func() {
		v.mu.Lock()
		defer v.mu.Unlock()
		h.publishing--
	}
}

func (v *view) beginBarrier(queued func() int) (passed func()) {
	v.mu.Lock()
	if len(v.holds.all) < maxHolds {
		v.holds.open = nil
	}
	var covered []*hold
	for _, h := range v.holds.all {
		if h != v.holds.open && h.publishing == 0 {
			covered = append(covered, h)
		}
	}
	v.mu.Unlock()
	// In this order: an invalidation is in the queue before it counts as published.
	if len(covered) == 0 || queued() > 0 {
		return func() {}
	}
	return func() {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.holds.all = slices.DeleteFunc(v.holds.all, func(h *hold) bool { return slices.Contains(covered, h) })
	}
}
