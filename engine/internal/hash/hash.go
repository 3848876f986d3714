package hash

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/freshet-cache/freshet/engine/internal/hash/form"
	"github.com/freshet-cache/freshet/engine/internal/hash/pairs"
	"github.com/freshet-cache/freshet/internal/heapsize"
)

const maxPacked = 512

var hashBytes = heapsize.Alloc(int64(reflect.TypeFor[Hash]().Size()), true)

// A Hash maps fields to values.
type Hash struct {
	form form.Either[pairs.List, table]
}

// New returns an empty Hash.
func New() *Hash { return &Hash{} }

// FromPacked checks and copies what Packed returned for a Hash that was not empty.
func FromPacked(data []byte) (*Hash, error) {
	small, err := pairs.Load(data, maxPacked)
	if err != nil {
		return nil, fmt.Errorf("packed hash: %w", err)
	}
	h := New()
	h.form.SetSmall(small)
	return h, nil
}

// Packed returns the packed form, if h is in it. The bytes are valid until the next write.
func (h *Hash) Packed() (data []byte, ok bool) {
	return h.form.Small().Entries(), h.form.Large() == nil
}

// Encoding returns Redis's name for the form that h is in.
func (h *Hash) Encoding() string {
	if h.form.Large() != nil {
		return "hashtable"
	}
	return "listpack"
}

// Len returns the number of fields.
func (h *Hash) Len() int {
	if large := h.form.Large(); large != nil {
		return large.entries.Len()
	}
	return h.form.Small().Len()
}

// Bytes returns all the memory that h keeps alive, in constant time.
func (h *Hash) Bytes() int64 {
	if large := h.form.Large(); large != nil {
		return hashBytes + large.bytes()
	}
	return hashBytes + h.form.SmallBytes()
}

// Get returns the value of a field.
func (h *Hash) Get(field string) (string, bool) {
	if large := h.form.Large(); large != nil {
		return large.get(field)
	}
	if _, valuePos, ok := h.form.Small().Find(field); ok {
		return h.form.Small().Entries().At(valuePos), true
	}
	return "", false
}

// Set gives a field a value, and returns the one that it had.
func (h *Hash) Set(field, value string) (old string, existed bool) {
	if large := h.form.Large(); large != nil {
		return large.set(field, value)
	}
	if small := h.form.Small(); len(field) <= pairs.MaxBytes && len(value) <= pairs.MaxBytes {
		if _, valuePos, ok := small.Find(field); ok {
			old = small.Entries().At(valuePos)
			h.form.SetSmall(small.Replace(valuePos, value))
			return old, true
		}
		if small.Len() < maxPacked {
			h.form.SetSmall(small.Insert(len(small.Entries()), field, value))
			return "", false
		}
	}
	h.form.SetLarge(newTable(h.All()))
	return h.Set(field, value)
}

// Delete removes a field, and returns the value that it had.
func (h *Hash) Delete(field string) (old string, existed bool) {
	if large := h.form.Large(); large != nil {
		return large.delete(field)
	}
	small := h.form.Small()
	pos, valuePos, existed := small.Find(field)
	if existed {
		old = small.Entries().At(valuePos)
		h.form.SetSmall(small.Delete(pos))
	}
	return old, existed
}

// All yields every field with its value.
func (h *Hash) All() iter.Seq2[string, string] {
	return func(yield func(field, value string) bool) {
		if large := h.form.Large(); large != nil {
			for e := range large.entries.All() {
				if !yield(e.split()) {
					return
				}
			}
			return
		}
		entries := h.form.Small().Entries()
		for pos := 0; pos < len(entries); {
			valuePos := entries.Next(pos)
			if !yield(entries.At(pos), entries.At(valuePos)) {
				return
			}
			pos = entries.Next(valuePos)
		}
	}
}

// Scan visits about count fields and returns the next cursor. A scan from
// cursor zero until zero is returned visits every field that is there
// throughout. The packed form is visited whole, whatever the cursor.
func (h *Hash) Scan(cursor uint64, count int, visit func(field, value string)) (next uint64) {
	if large := h.form.Large(); large != nil {
		return large.entries.Scan(cursor, count, func(e entry) { visit(e.split()) })
	}
	for field, value := range h.All() {
		visit(field, value)
	}
	return 0
}
