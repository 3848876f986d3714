package dict

import "iter"

const endOfHashes = 1 << hashBits

// All yields every item. The Dict must not be written meanwhile.
func (d *Dict[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) {
		for first := uint64(0); first < endOfHashes; {
			s := d.segment(uint32(first))
			for slot, hash := range s.hashes {
				if hash != 0 && !yield(s.items[slot]) {
					return
				}
			}
			first += s.span()
		}
	}
}

// Scan visits about count items and returns the cursor for the next call. A
// scan starts at cursor zero and ends when zero is returned. It visits exactly
// once each item that is there throughout, whatever is written between calls.
// The Dict must not be written during a call.
func (d *Dict[T]) Scan(cursor uint64, count int, visit func(T)) (next uint64) {
	// A step that finds nothing counts as one item, to bound the work.
	for left := max(count, 1); left > 0 && cursor < endOfHashes; {
		s := d.segment(uint32(cursor))
		end := cursor&^(s.span()-1) + s.span()
		if left < int(s.count) {
			end = min(end, cursor+1+s.span()*uint64(left)/uint64(s.count))
		}
		left -= max(s.visitBetween(uint32(cursor), uint32(end-1), visit), 1)
		cursor = end
	}
	if cursor >= endOfHashes {
		return 0
	}
	return cursor
}

// visitBetween visits the items whose hashes are from first to last inclusive.
func (s *segment[T]) visitBetween(first, last uint32, visit func(T)) (visited int) {
	slot := s.home(first)
	homes := s.home(last) - slot
	for probes := range s.hashes {
		hash := s.hashes[slot]
		if hash == 0 && probes >= homes {
			break
		}
		if hash != 0 && first <= hash && hash <= last {
			visit(s.items[slot])
			visited++
		}
		slot = s.after(slot)
	}
	return visited
}
