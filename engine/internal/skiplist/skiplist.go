// Package skiplist keeps members in order of score, and of their bytes where
// scores are equal. Each link knows how many nodes it skips, so a rank is found
// in O(log n), and a node by its rank.
//
// The package cannot find a member by name, nor tell that it is there twice:
// the caller keeps the nodes in a table. No score may be NaN. There are no
// locks: the caller lets in one writer or many readers.
package skiplist

// A List is a sequence of nodes. The zero List is empty.
type List struct {
	head      Node // comes before rank zero, and is as tall as any node has been
	nodeBytes int64
}

// A path holds for each level the last node before some place, and its rank.
type path [maxLevels]struct {
	node *Node
	rank int
}

// Bytes returns the memory of the nodes and their members, without the List itself.
func (l *List) Bytes() int64 { return l.nodeBytes + l.head.linkBytes() }

// Insert adds a copy of member, which must not be in the list.
func (l *List) Insert(member string, score float64) *Node {
	n := newNode(member, score)
	for len(l.head.links) < len(n.links) {
		l.head.links = append(l.head.links, link{})
	}
	l.link(n)
	l.nodeBytes += n.bytes()
	return n
}

// Delete removes a node of the list.
func (l *List) Delete(n *Node) {
	l.unlink(n)
	l.nodeBytes -= n.bytes()
}

// Move gives a node of the list another score.
func (l *List) Move(n *Node, score float64) {
	if (n.prev == nil || n.prev.before(score, n.member)) && (n.next == nil || !n.next.before(score, n.member)) {
		n.score = score
		return
	}
	l.unlink(n)
	n.score = score
	l.link(n)
}

// Rank returns the number of nodes before a node of the list.
func (l *List) Rank(n *Node) int {
	var p path
	_, rank := l.seek(n, &p)
	return rank + 1
}

// CountBelow returns the number of nodes with a lower score, or a lower or equal one.
func (l *List) CountBelow(score float64, orEqual bool) int {
	var p path
	_, rank := l.descend(&p, func(n *Node, _ int) bool { return n.score < score || orEqual && n.score == score })
	return rank + 1
}

// At returns the node with the given rank, which must be in range.
func (l *List) At(rank int) *Node {
	var p path
	n, _ := l.descend(&p, func(_ *Node, reached int) bool { return reached <= rank })
	return n
}

// descend returns the last node that passes, or else the head, whose rank is -1.
func (l *List) descend(p *path, passes func(n *Node, rank int) bool) (last *Node, rank int) {
	last, rank = &l.head, -1
	for level := len(l.head.links) - 1; level >= 0; level-- {
		for ahead := last.links[level]; ahead.to != nil && passes(ahead.to, rank+ahead.span); ahead = last.links[level] {
			last, rank = ahead.to, rank+ahead.span
		}
		p[level].node, p[level].rank = last, rank
	}
	for last.next != nil && passes(last.next, rank+1) {
		last, rank = last.next, rank+1
	}
	return last, rank
}

// seek descends to the place before n.
func (l *List) seek(n *Node, p *path) (last *Node, rank int) {
	return l.descend(p, func(other *Node, _ int) bool { return other.before(n.score, n.member) })
}

func (l *List) link(n *Node) {
	var p path
	last, rank := l.seek(n, &p)
	for level := range l.head.links {
		over := &p[level].node.links[level]
		over.span++
		if level < len(n.links) {
			span := rank + 1 - p[level].rank
			n.links[level] = link{to: over.to, span: over.span - span}
			*over = link{to: n, span: span}
		}
	}
	n.prev, n.next, last.next = nil, last.next, n
	if last != &l.head {
		n.prev = last
	}
	if n.next != nil {
		n.next.prev = n
	}
}

func (l *List) unlink(n *Node) {
	var p path
	last, _ := l.seek(n, &p)
	for level := range l.head.links {
		over := &p[level].node.links[level]
		over.span--
		if level < len(n.links) {
			*over = link{to: n.links[level].to, span: over.span + n.links[level].span}
		}
	}
	last.next = n.next
	if n.next != nil {
		n.next.prev = n.prev
	}
}
