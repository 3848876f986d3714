package command

import (
	"fmt"
	"math"

	"github.com/freshet-cache/freshet/engine/resp/internal/number"
	"github.com/freshet-cache/freshet/engine/resp/internal/protocol"
)

// longestPattern bounds the work of one match, which grows with the pattern's length.
const longestPattern = 1 << 10

func parseInt(text string) (int64, error) {
	n, ok := number.Int(text)
	if !ok {
		return 0, errNotInteger
	}
	return n, nil
}

// parseIndex saturates where an int has 32 bits.
func parseIndex(text string) (int, error) {
	n, err := parseInt(text)
	return int(min(max(n, math.MinInt), math.MaxInt)), err
}

func parseSpan(args []string) (start, stop int, err error) {
	if start, err = parseIndex(args[0]); err == nil {
		stop, err = parseIndex(args[1])
	}
	return start, stop, err
}

func parseCount(text string) (int, error) {
	n, err := parseIndex(text)
	if err != nil || n < 0 {
		return 0, protocol.Error("ERR value is out of range, must be positive")
	}
	return n, nil
}

func parseFloat(text string) (float64, error) {
	f, ok := number.Float(text)
	if !ok {
		return 0, errNotFloat
	}
	return f, nil
}

func checkPattern(pattern string) error {
	if len(pattern) > longestPattern {
		return fmt.Errorf("a pattern may have %d bytes", longestPattern)
	}
	return nil
}
