package redisdel

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/freshet-cache/freshet/binlog"
	"github.com/freshet-cache/freshet/internal/canon"
)

// spellings returns the ways in which programs commonly write one value in a
// key. The log does not say which of them a cache uses.
func spellings(kind binlog.Kind, text string) []string {
	all := []string{text}
	switch kind {
	case binlog.KindNumber:
		all = append(all, plainNumber(text))
	case binlog.KindPaddedText:
		all = append(all, strings.TrimRight(text, " "))
	case binlog.KindFoldedText, binlog.KindGeneralText, binlog.KindSwedishText:
		trimmed := strings.TrimRight(text, " ")
		all = append(all, trimmed, strings.ToLower(trimmed))
	case binlog.KindUUID:
		if id, ok := canon.ParseUUID(text); ok {
			all = uuidSpellings(id)
		}
	case binlog.KindBytes:
		all = byteSpellings(text)
	case binlog.KindLocalTime:
		all = append(all, trimFraction(text))
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// plainNumber writes a number without exponent or trailing zeros.
func plainNumber(text string) string {
	if !strings.ContainsAny(text, "eE") {
		return trimFraction(text)
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return text
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

func trimFraction(text string) string {
	if !strings.Contains(text, ".") {
		return text
	}
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}

func uuidSpellings(id uuid.UUID) []string {
	return []string{id.String(), strings.ToUpper(id.String()), hex.EncodeToString(id[:])}
}

// byteSpellings allows for MySQL's log, which leaves out the trailing zeros of a
// BINARY(n) and does not give n. Identifiers and hashes come in multiples of four bytes.
func byteSpellings(raw string) (all []string) {
	const word, uuidBytes = 4, 16
	for _, size := range []int{len(raw), (len(raw) + word - 1) / word * word, max(len(raw), uuidBytes)} {
		padded := make([]byte, size)
		copy(padded, raw)
		all = append(all, string(padded), hex.EncodeToString(padded))
		if size == uuidBytes {
			all = append(all, uuidSpellings(uuid.UUID(padded))...)
		}
	}
	return all
}

// shape returns a regular expression for all spellings of all values of a kind.
func shape(kind binlog.Kind) string {
	// PostgreSQL has years past 9999, before Christ and without end.
	const date, era, endless = `\d{4,}-\d\d-\d\d`, `(?: BC)?`, `|-?infinity`
	switch kind {
	case binlog.KindNumber:
		return `[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|NaN|-?Infinity`
	case binlog.KindUUID:
		return `[[:xdigit:]]{8}(?:-?[[:xdigit:]]{4}){3}-?[[:xdigit:]]{12}`
	case binlog.KindDate:
		return date + era + endless
	case binlog.KindInstant, binlog.KindLocalTime:
		return date + `[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d(?::\d\d)?)?` + era + endless
	default:
		// Text may hold separators, and sparing such a key would leave it stale.
		return `.*`
	}
}
