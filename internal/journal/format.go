package journal

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// MaxRecord is the length of the longest record.
const MaxRecord = 1 << 30

const (
	magic         = "FRESHET"
	formatVersion = 1
	headerSize    = 24
	prefixSize    = 12 // of a frame, before its record
	endMarker     = 0xFFFFFFFF
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// seal appends the checksum of the last n bytes of b.
func seal(b []byte, n int) []byte {
	return binary.LittleEndian.AppendUint32(b, checksum(b[len(b)-n:]))
}

// sealed reports whether b ends with the checksum of the rest of it.
func sealed(b []byte) bool {
	n := len(b) - crc32.Size
	return checksum(b[:n]) == binary.LittleEndian.Uint32(b[n:])
}

type header struct {
	id      fileID
	format  uint16
	version uint16
}

func (h header) encode() []byte {
	b := append([]byte(magic), byte(h.id.kind))
	b = binary.LittleEndian.AppendUint16(b, h.format)
	b = binary.LittleEndian.AppendUint16(b, h.version)
	b = binary.LittleEndian.AppendUint64(b, h.id.generation)
	return seal(b, len(b))
}

func decodeHeader(b []byte) (h header, ok bool) {
	return header{
		id:      fileID{kind(b[7]), binary.LittleEndian.Uint64(b[12:])},
		format:  binary.LittleEndian.Uint16(b[8:]),
		version: binary.LittleEndian.Uint16(b[10:]),
	}, string(b[:len(magic)]) == magic && sealed(b)
}

func appendPrefix(b []byte, length, sum uint32) []byte {
	b = binary.LittleEndian.AppendUint32(b, length)
	b = binary.LittleEndian.AppendUint32(b, sum)
	return seal(b, prefixSize-crc32.Size)
}

func decodePrefix(b []byte) (length, sum uint32, ok bool) {
	return binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[4:]), sealed(b)
}

func checkLength(record []byte) error {
	if len(record) > MaxRecord {
		return fmt.Errorf("journal: a record of %d bytes is over the limit of %d", len(record), MaxRecord)
	}
	return nil
}
