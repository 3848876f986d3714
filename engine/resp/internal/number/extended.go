package number

import (
	"math/big"
	"strings"
)

// Redis adds decimal fractions in C's long double, whose extra bits make
// 0.1 + 0.2 print as 0.3. These describe that type on x86-64.
const (
	extendedBits        = 64
	extendedMaxExponent = 16384
	extendedMinExponent = -16444
	extendedMaxText     = 5<<10 - 1
)

// An Extended is an operand of INCRBYFLOAT.
type Extended struct{ value *big.Float }

// ParseExtended accepts what [Float] does, with a wider range.
func ParseExtended(text string) (e Extended, ok bool) {
	if len(text) > extendedMaxText {
		return e, false
	}
	if f, ok := Float(text); ok && strings.ContainsAny(text, "iI") {
		return Extended{big.NewFloat(f)}, true
	}
	base := 0
	if !isHex(text) {
		if base = 10; strings.ContainsAny(text, "pP") {
			return e, false
		}
	}
	value, _, err := big.ParseFloat(forGo(text), base, extendedBits, big.ToNearestEven)
	if err != nil || overflows(value) || value.MantExp(nil) < extendedMinExponent {
		return e, false
	}
	return Extended{value}, value.Sign() != 0 || spellsZero(text)
}

// IsInf reports whether e is an infinity.
func (e Extended) IsInf() bool { return e.value.IsInf() }

// Plus returns the sum with up to 17 decimals, unless it is not finite.
func (e Extended) Plus(other Extended) (text string, finite bool) {
	if e.IsInf() || other.IsInf() {
		return "", false
	}
	sum := new(big.Float).SetPrec(extendedBits).Add(e.value, other.value)
	if overflows(sum) {
		return "", false
	}
	if text = strings.TrimSuffix(strings.TrimRight(sum.Text('f', 17), "0"), "."); text == "-0" {
		return "0", true
	}
	return text, true
}

func overflows(f *big.Float) bool { return f.IsInf() || f.MantExp(nil) > extendedMaxExponent }
