package engine

import (
	"unsafe"

	"github.com/freshet-cache/freshet/engine/internal/evict"
	"github.com/freshet-cache/freshet/engine/internal/table"
	"github.com/freshet-cache/freshet/internal/annex"
	"github.com/freshet-cache/freshet/internal/heapsize"
	"github.com/freshet-cache/freshet/internal/keycopy"
)

// A node is one entry in one allocation. Only its mark changes once it is stored,
// except in the Keyspace.
type node[K comparable, V any] = table.Item[K, record[V]]

type record[V any] struct {
	header
	value V
}

type header struct {
	state int64 // the deadline, shifted left to make room for the flags
	mark  evict.Mark
	cost  uint32
}

const (
	flagGuarded = 1
	flagHeld    = 2 // a transaction has the key, so it must not leave
	flagBits    = 2
)

func (h *header) deadline() int64 { return h.state >> flagBits }

func (h *header) isHeld() bool { return h.state&flagHeld != 0 }

// A guardedNode is what is allocated for an entry with a guard, so that other
// entries do not pay for the field.
type guardedNode[K comparable, V any] struct {
	node  node[K, V]
	guard annex.Guard
}

// A textNode has room for the strings of a short key, which saves an allocation
// and spares each hit a second cache miss.
type textNode[K comparable, V any, Room any] struct {
	node node[K, V]
	room Room
}

// newNode returns a node with a copy of key, and the memory that the two take.
func (m *Map[K, V]) newNode(key K, guard annex.Guard) (n *node[K, V], bytes int64) {
	switch length := m.keys.Len(key); {
	case guard != nil:
		guarded := &guardedNode[K, V]{guard: guard}
		n, bytes = &guarded.node, heapsize.Alloc(int64(unsafe.Sizeof(*guarded)), true)
		n.Value.state = flagGuarded
	case length == 0 || length > 64:
		n = new(node[K, V])
		bytes = heapsize.Alloc(int64(unsafe.Sizeof(*n)), m.sizer.Refers())
	case length <= 16:
		return newTextNode[K, V, [16]byte](m.keys, key)
	case length <= 32:
		return newTextNode[K, V, [32]byte](m.keys, key)
	case length <= 48:
		return newTextNode[K, V, [48]byte](m.keys, key)
	default:
		return newTextNode[K, V, [64]byte](m.keys, key)
	}
	key, keyBytes := m.keys.Copy(key)
	n.Key = key
	return n, bytes + keyBytes
}

func newTextNode[K comparable, V, Room any](keys keycopy.Copier[K], key K) (*node[K, V], int64) {
	text := new(textNode[K, V, Room])
	text.node.Key = keys.CopyInto(unsafe.Slice((*byte)(unsafe.Pointer(&text.room)), unsafe.Sizeof(text.room)), key)
	return &text.node, heapsize.Alloc(int64(unsafe.Sizeof(*text)), true)
}

func guardOf[K comparable, V any](n *node[K, V]) annex.Guard {
	if n.Value.state&flagGuarded == 0 {
		return nil
	}
	return (*guardedNode[K, V])(unsafe.Pointer(n)).guard
}

// isVoid reports whether n has a guard that no longer holds.
func isVoid[K comparable, V any](n *node[K, V]) bool {
	guard := guardOf(n)
	return guard != nil && !guard.Valid()
}

// nodeOf returns the node of which h is a part.
func nodeOf[K comparable, V any](h *header) (n *node[K, V]) {
	return (*node[K, V])(unsafe.Add(unsafe.Pointer(h), -int(unsafe.Offsetof(n.Value))))
}
