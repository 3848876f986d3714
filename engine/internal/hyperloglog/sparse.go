package hyperloglog

// expand turns the runs of a sparse value into a dense value. A run is one of:
//
//	00nnnnnn           n+1 registers of 0
//	01nnnnnn nnnnnnnn  n+1 registers of 0
//	1rrrrrnn           n+1 registers of r+1
func expand(runs string) ([]byte, error) {
	data, next := New(), 0
	for i := 0; i < len(runs); i++ {
		var rank uint32
		length := int(runs[i] & 0x3F)
		switch {
		case runs[i] >= 0x80:
			rank, length = uint32(runs[i]>>2&0x1F)+1, length&3
		case runs[i] >= 0x40:
			if i++; i == len(runs) {
				return nil, ErrCorrupt
			}
			length = length<<8 | int(runs[i])
		}
		end := next + length + 1
		if end > registers {
			return nil, ErrCorrupt
		}
		for ; rank > 0 && next < end; next++ {
			at := headerBytes + next/groupRegisters*groupBytes
			putGroup(data, at, group(data, at)|rank<<(next%groupRegisters*registerBits))
		}
		next = end
	}
	if next != registers {
		return nil, ErrCorrupt
	}
	return data, nil
}
