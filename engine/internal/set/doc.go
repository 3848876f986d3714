// Package set is the engine's set of strings.
//
// A set is an intset while it has at most 512 members and each is an int64
// spelled as strconv.FormatInt spells it. Then it becomes a hash table, and
// stays one.
//
// Strings that come in are copied, and those that go out stay valid. The package
// knows nothing of keys or expiry, and has no locks: the caller lets in one
// writer or many readers, and writes nothing from inside All or Scan.
//
// # Packed form
//
// The form is part of the engine's files. It is the format of package intset,
// with 1 to 512 members: a byte for their width, then the members in ascending
// order.
package set
