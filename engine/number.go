package engine

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

var errNotInteger = fmt.Errorf("%w: the value is not a 64-bit integer in its usual spelling", ErrNotNumber)

// parseInteger accepts only what strconv.FormatInt writes.
func parseInteger(text string) (int64, bool) {
	digits := strings.TrimPrefix(text, "-")
	if digits == "" || len(digits) > 19 || digits[0] == '0' && text != "0" {
		return 0, false
	}
	for _, c := range []byte(digits) {
		if c < '0' || c > '9' {
			return 0, false
		}
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return n, err == nil
}

func addIntegers(a, b int64) (int64, error) {
	if sum := a + b; sum > a == (b > 0) {
		return sum, nil
	}
	return 0, ErrOverflow
}

// addFloats adds with a 64-bit mantissa and keeps 17 decimals, as Redis does on
// x86-64, so that 0.1 and 0.2 make 0.3.
func addFloats(text string, delta float64) (sumText string, sum float64, err error) {
	const mantissa, decimals, longest = 64, 17, 5 << 10
	start, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(start) || math.IsNaN(delta) || len(text) > longest:
		return "", 0, ErrNotNumber
	case math.IsInf(start+delta, 0) || math.IsNaN(start+delta):
		return "", 0, ErrOverflow
	}
	a, _, errA := big.ParseFloat(text, 0, mantissa, big.ToNearestEven)
	b, _, errB := big.ParseFloat(strconv.FormatFloat(delta, 'g', -1, 64), 10, mantissa, big.ToNearestEven)
	if errA != nil || errB != nil {
		return "", 0, ErrNotNumber
	}
	if start == 0 {
		a.SetInt64(0) // or an exponent of minus a billion would take minutes to print
	}
	sumText = strings.TrimSuffix(strings.TrimRight(a.Add(a, b).Text('f', decimals), "0"), ".")
	if sumText == "-0" {
		sumText = "0"
	}
	if sum, err = strconv.ParseFloat(sumText, 64); err != nil {
		return "", 0, ErrOverflow
	}
	return sumText, sum, nil
}

// span turns Redis's inclusive indexes, which count from the end if negative,
// into the first place and the number of places in a sequence of that length.
func span[N int | int64](start, stop, length N) (first, n N) {
	if start < 0 {
		start = max(start+length, 0)
	}
	if stop < 0 {
		stop += length
	}
	if stop = min(stop, length-1); start > stop {
		return 0, 0
	}
	return start, stop - start + 1
}
