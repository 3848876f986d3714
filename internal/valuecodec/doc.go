// Package valuecodec is the default encoding of cached values that leave the
// process. It knows nothing of where the bytes are kept.
//
// A value comes back as it went in. Otherwise [For] refuses its type or, where
// only the value can tell, [Codec.Append] refuses the value. These alone are
// not kept: a time's monotonic reading, a slice's spare capacity, and sharing
// (two pointers to one value come back as pointers to two equal values). A time
// in [time.Local] comes back as the same instant in the reader's Local.
//
// A type is stored field by field wherever that loses nothing, whatever its
// tags and methods say, because marshal methods often drop detail such as a
// decimal's scale. Only a type that cannot be stored so is left to its own
// binary, gob, CBOR or text methods, in that order, which are then trusted.
//
// A value may take up to 64 MiB and be nested up to 1,000 levels deep, where
// each struct, pointer, slice, array, map and interface is a level.
//
// # Format version 1
//
// The bytes are one CBOR array: the value, then four bytes of CRC-32C over the
// codec's fingerprint and all that precedes them.
//
//	nil                     null
//	bool, integer, float    itself; a float keeps its width and bits
//	complex                 [real, imaginary]
//	string                  text, or bytes if it is not UTF-8
//	slice, array            an array, or bytes if the elements are bytes
//	map                     a map, in any order
//	struct                  [field, …], an embedded field being one field
//	pointer                 [value]
//	any                     [index of its type in dynamicTypes, value]
//	time.Time               [seconds, nanoseconds, kind of zone, name, offset]
//	with its own methods    their bytes, or null for the zero value
//
// The CBOR library checks the bytes' structure, but does not map Go values to
// it: no option stops it from honouring json tags, dropping shadowed and
// unexported fields, or calling promoted marshal methods.
package valuecodec
