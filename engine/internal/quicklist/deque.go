package quicklist

// A deque is a run of chunks with room on both sides.
type deque struct {
	slots      []Chunk
	head, tail int
}

func (d *deque) all() []Chunk { return d.slots[d.head:d.tail] }

// replace puts chunks in place of all()[from:to]. It moves the shorter side, so
// it takes amortised constant time at either end.
func (d *deque) replace(from, to int, chunks ...Chunk) {
	before, after := d.all()[:from], d.all()[to:]
	growth := len(chunks) - (to - from)
	head, tail := d.head, d.tail+growth
	if len(before) < len(after) {
		head, tail = d.head-growth, d.tail
	}
	switch count := tail - head; {
	case head < 0 || tail > len(d.slots) || len(d.slots) > 4*(count+1):
		spare := count/2 + 1
		d.slots, head, tail = make([]Chunk, count+2*spare), spare, spare+count
		copy(d.slots[head:], before)
		copy(d.slots[tail-len(after):], after)
	case head != d.head:
		copy(d.slots[head:], before)
		clear(d.slots[min(d.head, head):head])
	case tail != d.tail:
		copy(d.slots[tail-len(after):], after)
		clear(d.slots[tail:max(d.tail, tail)])
	}
	d.head, d.tail = head, tail
	copy(d.all()[from:], chunks)
}
