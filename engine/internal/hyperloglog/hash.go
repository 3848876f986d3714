package hyperloglog

import "encoding/binary"

// murmur64A is Austin Appleby's MurmurHash64A, with the seed that Redis uses.
func murmur64A(s string) uint64 {
	const seed, factor, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	hash := seed ^ uint64(len(s))*factor
	for ; len(s) >= 8; s = s[8:] {
		word := binary.LittleEndian.Uint64([]byte(s[:8])) * factor
		hash = (hash ^ (word^word>>shift)*factor) * factor
	}
	if s != "" {
		var tail [8]byte
		copy(tail[:], s)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * factor
	}
	hash = (hash ^ hash>>shift) * factor
	return hash ^ hash>>shift
}
