// Package sortedset is the engine's sorted set: members in order of their
// scores, and of their bytes where scores are equal.
//
// A set is a listpack while it has at most 128 members of at most 64 bytes. Then
// it becomes a skip list with a hash table, and stays one.
//
// A score is any float64 but NaN, which the caller refuses. Scores are kept
// exactly, except for −0, which is treated as in Redis 7.0: it equals 0, so
// neither replaces the other, and a listpack stores it as 0.
//
// Strings that come in are copied, and those that go out stay valid. The package
// knows nothing of keys or expiry, and has no locks: the caller lets in one
// writer or many readers, and writes nothing from inside Range or Scan.
//
// # Packed form
//
// The form is part of the engine's files. It is a pack in the format of package
// listpack that holds member, score, member, score and so on, in ascending
// order. It has 1 to 128 members, all different, of at most 64 bytes.
//
// A score that is an int64 is an integer entry. Any other is a string entry: its
// IEEE 754 bytes, big-endian, without the zero bytes at their end. If those
// happen to spell an integer, one zero byte is appended. No other spelling is valid.
package sortedset
