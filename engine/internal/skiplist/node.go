package skiplist

import (
	"math/bits"
	"math/rand/v2"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/dict"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

// A quarter of the nodes of each level reach the next, so this serves 4^16 nodes.
const maxLevels = 16

var (
	nodeBytes = heapsize.Alloc(int64(reflect.TypeFor[Node]().Size()), true)
	linkBytes = int64(reflect.TypeFor[link]().Size())
)

// A Node is a member with its score.
type Node struct {
	member string
	score  float64
	// The lowest level needs no span, and most nodes have no other.
	prev, next *Node
	links      []link
}

// A link skips ahead by span ranks. Where to is nil, span means nothing.
type link struct {
	to   *Node
	span int
}

func newNode(member string, score float64) *Node {
	levels := min(bits.TrailingZeros64(rand.Uint64())/2, maxLevels)
	n := &Node{member: dict.Keep(member), score: score}
	if levels > 0 {
		n.links = make([]link, levels)
	}
	return n
}

// Key returns the member.
func (n *Node) Key() string { return n.member }

// Score returns the score.
func (n *Node) Score() float64 { return n.score }

// Next returns the node of the next higher rank, or nil.
func (n *Node) Next() *Node { return n.next }

// Prev returns the node of the next lower rank, or nil.
func (n *Node) Prev() *Node { return n.prev }

func (n *Node) before(score float64, member string) bool {
	return n.score < score || n.score == score && n.member < member
}

func (n *Node) bytes() int64 {
	return nodeBytes + dict.KeptBytes(n.member) + n.linkBytes()
}

func (n *Node) linkBytes() int64 { return heapsize.Alloc(int64(cap(n.links))*linkBytes, true) }
