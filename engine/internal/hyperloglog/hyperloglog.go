// Package hyperloglog estimates the number of distinct strings, with a standard
// error of 0.81%. Its layout, hash and estimator are those of Redis, so both give
// the same counts and can exchange values. It knows nothing of keys or locks.
//
// # Format
//
// A value is "HYLL", a byte for the encoding (0 dense, 1 sparse), three unused
// bytes, a cached count of eight bytes, and 16,384 registers. Dense registers
// have six bits each, packed from the low bit of a byte upwards. The sparse
// encoding is only read. The cached count is neither read nor kept up: the top
// bit of its last byte is set, which tells Redis that it is stale.
package hyperloglog

import (
	"errors"
	"math/bits"
)

const (
	indexBits    = 14
	registers    = 1 << indexBits
	registerBits = 6
	registerMask = 1<<registerBits - 1
	// maxRank is the rank of a hash with no bit set above its index.
	maxRank = 64 - indexBits + 1

	magic         = "HYLL"
	encodingAt    = len(magic)
	dense, sparse = 0, 1
	headerBytes   = 16
	staleAt       = headerBytes - 1
	staleBit      = 0x80

	// Size is the length of a dense value.
	Size = headerBytes + registers*registerBits/8
)

var (
	// ErrNotHLL is for a value that Redis refuses with WRONGTYPE.
	ErrNotHLL = errors.New("hyperloglog: the value is not a HyperLogLog")
	// ErrCorrupt is for a value that Redis refuses with INVALIDOBJ.
	ErrCorrupt = errors.New("hyperloglog: the sparse value does not have 16384 registers")
)

// New returns a dense value that counts nothing.
func New() []byte {
	data := make([]byte, Size)
	copy(data, magic)
	data[staleAt] = staleBit
	return data
}

// IsDense reports whether data is a dense value, as Raise, Merge and Count require.
func IsDense(data string) bool { return len(data) == Size && hasHeader(data, dense) }

// Densify returns a dense copy of a dense or sparse value.
func Densify(data string) ([]byte, error) {
	switch {
	case IsDense(data):
		copied := []byte(data)
		copied[staleAt] |= staleBit
		return copied, nil
	case hasHeader(data, sparse):
		return expand(data[headerBytes:])
	}
	return nil, ErrNotHLL
}

// Raise returns the write that adds element to data: patch[:n] at offset. If no
// register would change, n is 0.
func Raise(data, element string) (offset int, patch [2]byte, n int) {
	hash := murmur64A(element)
	rank := uint16(bits.TrailingZeros64(hash>>indexBits|1<<(maxRank-1)) + 1)
	bit := int(hash%registers) * registerBits
	offset, shift := headerBytes+bit/8, bit%8

	window, n := uint16(data[offset]), 1
	if shift+registerBits > 8 {
		window, n = window|uint16(data[offset+1])<<8, 2
	}
	if window>>shift&registerMask >= rank {
		return 0, patch, 0
	}
	window = window&^(registerMask<<shift) | rank<<shift
	return offset, [2]byte{byte(window), byte(window >> 8)}, n
}

// Merge makes into count all that from counts too.
func Merge(into []byte, from string) {
	into[staleAt] |= staleBit
	for at := headerBytes; at < Size; at += groupBytes {
		a, b := group(into, at), group(from, at)
		var merged uint32
		for shift := 0; shift < 8*groupBytes; shift += registerBits {
			mask := uint32(registerMask) << shift
			merged |= max(a&mask, b&mask)
		}
		putGroup(into, at, merged)
	}
}

func hasHeader(data string, encoding byte) bool {
	return len(data) >= headerBytes && data[:len(magic)] == magic && data[encodingAt] == encoding
}

// A group is the shortest run of registers that fills whole bytes.
const groupRegisters, groupBytes = 4, 3

func group[Data string | []byte](data Data, at int) uint32 {
	return uint32(data[at]) | uint32(data[at+1])<<8 | uint32(data[at+2])<<16
}

func putGroup(data []byte, at int, g uint32) {
	data[at], data[at+1], data[at+2] = byte(g), byte(g>>8), byte(g>>16)
}
