package sortedset

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/freshet-cache/freshet/engine/internal/listpack"
)

// spell returns the entry for a score, as the package comment describes it.
func spell(score float64) string {
	if score >= -(1<<63) && score < 1<<63 && score == math.Trunc(score) {
		return strconv.FormatInt(int64(score), 10)
	}
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], math.Float64bits(score))
	text := string(bytes.TrimRight(raw[:], "\x00"))
	if _, isInt := listpack.ParseInt(text); isInt {
		text += "\x00"
	}
	return text
}

func scoreAt(entries listpack.Pack, pos int) float64 {
	if n, ok := entries.Int(pos); ok {
		return float64(n)
	}
	var raw [8]byte
	copy(raw[:], entries.Text(pos))
	return math.Float64frombits(binary.BigEndian.Uint64(raw[:]))
}
