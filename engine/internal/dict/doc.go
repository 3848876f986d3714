// Package dict is the hash table behind large hashes, sets and sorted sets.
//
// A small table is one segment. A large one is a directory of segments, chosen
// by the top bits of the hash, so a write moves the items of one segment at
// most. A segment keeps 32 bits of each item's hash, and never reads a key to
// move its item.
//
// A scan goes through the hashes in ascending order and its cursor is the next
// hash. That order does not depend on the table's size, so growth and shrinking
// neither hide nor repeat an item.
//
// The package does not know what an item holds beside its key, and has no
// locks: the caller lets in one writer or many readers.
package dict
