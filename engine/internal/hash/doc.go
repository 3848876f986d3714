// Package hash is the engine's hash: a map from fields to values.
//
// A hash is a listpack while it has at most 512 fields and no field or value is
// longer than 64 bytes. Then it becomes a hash table, and stays one.
//
// Strings that come in are copied, and those that go out stay valid. The package
// knows nothing of keys or expiry, and has no locks: the caller lets in one
// writer or many readers, and writes nothing from inside All or Scan.
//
// # Packed form
//
// The form is part of the engine's files. It is a pack in the format of package
// listpack that holds field, value, field, value and so on, in the order in
// which the fields were added. It has 1 to 512 fields, all different, and no
// entry of more than 64 bytes.
package hash
