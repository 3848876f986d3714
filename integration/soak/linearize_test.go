package soak

import (
	"slices"

	"github.com/anishathalye/porcupine"

	"github.com/freshet-cache/freshet/integration/internal/fleetrig"
)

// An item's reads after Sync are checked a window at a time, with the writes that
// overlap them. Leaving reads out can make no history illegal. The last reads of
// one window begin the next, so that neighbours are always compared.
const windowSize, windowOverlap = 32, 8

// register is one item. Its state is a version, a write's input the next one, and
// a read's output a sighting.
func register(initial int64) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return initial },
		Step: func(state, input, output any) (bool, any) {
			if s, ok := output.(sighting); ok {
				return s.fits(state.(int64)), state
			}
			return input.(int64) == state.(int64)+1, input
		},
	}
}

func (h *history) addToWindowLocked(o observation) {
	l := &h.logs[o.Item]
	if l.window = append(l.window, o); len(l.window) == windowSize {
		h.checkWindowLocked(l)
		l.window = slices.Delete(l.window, 0, windowSize-windowOverlap)
	}
}

// checkWindowLocked takes a Sync and a read after it for one operation.
func (h *history) checkWindowLocked(l *log) {
	if len(l.window) == 0 {
		return
	}
	var operations []porcupine.Operation
	from, to := pending, instant(0)
	for _, o := range l.window {
		from, to = min(from, o.synced), max(to, o.ended)
		operations = append(operations, porcupine.Operation{Call: int64(o.synced), Return: int64(o.ended), Output: o.sighting})
	}
	first, last := l.lastReturned(from), l.lastCalled(to)
	for version := first + 1; version <= last; version++ {
		w := l.writes[version]
		operations = append(operations, porcupine.Operation{Call: int64(w.called), Return: int64(w.returned), Input: version})
	}
	h.windows++
	// A search that does not end proves nothing, so it fails too.
	if porcupine.CheckOperationsTimeout(register(first), operations, fleetrig.Patience) != porcupine.Ok {
		h.violatedLocked([]string{linearizable}, first, last, l.window...)
	}
}
