// Package number reads and writes numbers as Redis 7.0 spells them. It does not
// know what they stand for.
package number

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// Int accepts only the one spelling that printing the integer gives.
func Int[T string | []byte](text T) (n int64, ok bool) {
	digits, limit := text, uint64(math.MaxInt64)
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		digits, limit = text[1:], limit+1
	}
	if len(digits) == 0 || len(digits) > 19 || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var size uint64
	for i := range len(digits) {
		digit := digits[i] - '0'
		if digit > 9 {
			return 0, false
		}
		size = size*10 + uint64(digit)
	}
	if negative {
		return -int64(size), size <= limit
	}
	return int64(size), size <= limit
}

// Float accepts a score: infinities too, but no NaN, and nothing that overflows
// or that underflows to zero.
func Float(text string) (f float64, ok bool) {
	f, err := strconv.ParseFloat(forGo(text), 64)
	return f, err == nil && !math.IsNaN(f) && (f != 0 || spellsZero(text))
}

// Bound accepts one end of a range of scores, which "(" makes open. Unlike a
// score it may be empty, start with blanks, and overflow.
func Bound(text string) (f float64, open, ok bool) {
	if text, open = strings.CutPrefix(text, "("); text == "" {
		return 0, open, true
	}
	f, err := strconv.ParseFloat(forGo(strings.TrimLeft(text, " \t\r\n\v\f")), 64)
	return f, open, (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(f)
}

// FormatFloat spells a score with up to 17 significant digits.
func FormatFloat(f float64) string {
	switch {
	case math.IsInf(f, 1):
		return "inf"
	case math.IsInf(f, -1):
		return "-inf"
	}
	return strconv.FormatFloat(f, 'g', 17, 64)
}

// forGo bridges the differences between C's and Go's floating-point literals.
func forGo(text string) string {
	switch {
	case strings.Contains(text, "_"):
		return ""
	case isHex(text) && !strings.ContainsAny(text, "pP"):
		return text + "p0"
	}
	return text
}

func isHex(text string) bool { return strings.ContainsAny(text, "xX") }

func spellsZero(text string) bool {
	exponent := "eE"
	if isHex(text) {
		exponent = "pP"
	}
	rest := strings.TrimLeft(text, "+-0.xX")
	return rest == "" || strings.Contains(exponent, rest[:1])
}
