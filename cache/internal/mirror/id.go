package mirror

import "encoding/binary"

// An ID names an entry within its cache: a tag, then each part after its length.
type ID string

const tagRow, tagKey = 'r', 'k'

// RowID names an entry by the forms of its row, from which its key can be rebuilt.
// A change then leads to it on a shelf too, where the type of key is not known.
func RowID(forms []string) ID { return newID(tagRow, forms) }

// KeyID names an entry by the parts of its key, as keyform spells them.
func KeyID(parts []string) ID { return newID(tagKey, parts) }

func newID(tag byte, parts []string) ID {
	id := append(make([]byte, 0, 64), tag)
	for _, part := range parts {
		id = append(binary.AppendUvarint(id, uint64(len(part))), part...)
	}
	return ID(id)
}

// Parts returns what was given to RowID or KeyID, and which of the two that was.
func (id ID) Parts() (parts []string, isRow, ok bool) {
	if id == "" || id[0] != tagRow && id[0] != tagKey {
		return nil, false, false
	}
	for rest := []byte(id[1:]); len(rest) > 0; {
		length, n := binary.Uvarint(rest)
		if n <= 0 || length > uint64(len(rest)-n) {
			return nil, false, false
		}
		parts, rest = append(parts, string(rest[n:n+int(length)])), rest[n+int(length):]
	}
	return parts, id[0] == tagRow, true
}
