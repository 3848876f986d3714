// Package listpack keeps a sequence of strings in one byte slice that can be
// walked both ways. It knows nothing of what the strings mean, of locks, or of
// the size at which another structure serves better.
//
// # Format
//
// The format is part of the engine's files, and is not that of Redis. A pack is
// its entries end to end, with no header, so two packs joined are a pack. An
// entry begins and ends with the same tag byte:
//
//	tag    entry                        holds
//	00–7F  tag                          the integer 0 to 127
//	80–CF  tag, text, tag               a string of tag−0x80 bytes, 0 to 79
//	D1–D7  tag, number, tag             an integer of tag−0xCF bytes, 2 to 8
//	D8–DF  tag, size, text, size, tag   a string whose size takes tag−0xD7 bytes
//	E0–FF  tag, low byte, tag           a 13-bit integer; the tag has the top 5 bits
//
// Numbers and sizes are little-endian, and integers are in two's complement. A
// string that [ParseInt] accepts is stored as an integer, and every value takes
// the shortest form that holds it. Any other spelling is invalid, so equal
// strings have equal entries.
package listpack
