// Package pairs is the small form of hashes and sorted sets: keys and values
// in turn in a listpack, and their number. It does not know what order the
// pairs are in or what a value means, and has no locks.
package pairs

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

// MaxBytes is the length of the longest key or value that belongs in a List.
const MaxBytes = 64

// A List is a pack whose first entry is the number of pairs that follow; nil is
// the empty one. Positions are those of the pack that Entries returns. Like
// append, a write may change the bytes in place, and returns the List to use from then on.
type List []byte

func (l List) pack() listpack.Pack { return listpack.Pack(l) }

// Load checks and copies what Entries once returned: from 1 to most pairs, with
// distinct keys.
func Load(data []byte, most int) (List, error) {
	// With no room to spare, the insertion of the count makes the one copy that is needed.
	entries := listpack.Pack(slices.Clip(data))
	count, err := listpack.Check(entries)
	switch {
	case err != nil:
		return nil, err
	case count == 0 || count > 2*most:
		return nil, fmt.Errorf("there are %d entries, not 2 to %d", count, 2*most)
	case count%2 != 0:
		return nil, errors.New("the last pair is cut short")
	}
	// Equal strings have equal entries, so keys need not be decoded.
	keys := make([][]byte, 0, 16)
	for i, pos := 0, 0; i < count; i, pos = i+1, entries.Next(pos) {
		if _, isInt := entries.Int(pos); !isInt && len(entries.Text(pos)) > MaxBytes {
			return nil, fmt.Errorf("entry %d is longer than %d bytes", i, MaxBytes)
		}
		if i%2 == 0 {
			keys = append(keys, entries[pos:entries.Next(pos)])
		}
	}
	if slices.SortFunc(keys, bytes.Compare); len(slices.CompactFunc(keys, bytes.Equal)) != count/2 {
		return nil, errors.New("two pairs have the same key")
	}
	return List(entries.Insert(0, strconv.Itoa(count/2))), nil
}

// Len returns the number of pairs.
func (l List) Len() int {
	if l == nil {
		return 0
	}
	count, _ := l.pack().Int(0)
	return int(count)
}

// Entries returns the keys and values, for reading until the next write.
func (l List) Entries() listpack.Pack { return l.pack()[l.start():] }

func (l List) start() int {
	if l == nil {
		return 0
	}
	return l.pack().Next(0)
}

// Find returns the position of the pair with the given key, and that of its value.
func (l List) Find(key string) (pos, valuePos int, ok bool) {
	entries := l.Entries()
	if pos = entries.Find(0, key, 2); pos < 0 {
		return 0, 0, false
	}
	return pos, entries.Next(pos), true
}

// Insert adds a pair before the one at pos, or at the end.
func (l List) Insert(pos int, key, value string) List {
	if l == nil {
		return List(l.pack().Append("1", key, value))
	}
	count := strconv.Itoa(l.Len() + 1)
	return List(l.pack().Insert(l.start()+pos, key, value).Replace(0, count))
}

// Replace sets the value at valuePos.
func (l List) Replace(valuePos int, value string) List {
	return List(l.pack().Replace(l.start()+valuePos, value))
}

// Delete removes the pair at pos.
func (l List) Delete(pos int) List {
	left := l.Len() - 1
	if left == 0 {
		return nil
	}
	return List(l.pack().Delete(l.start()+pos, 2).Replace(0, strconv.Itoa(left)))
}
