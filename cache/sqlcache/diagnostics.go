package sqlcache

import (
	"slices"
	"strings"
)

// asksAboutLastStatement reports whether a MySQL query may read what the one before
// it left behind. Every hit pays for it, so it does not allocate.
func asksAboutLastStatement(text string) bool {
	if strings.Contains(text, "@@") && mentions(text, "warning_count", "error_count") {
		return true
	}
	for {
		before, after, found := strings.Cut(text, "_")
		if !found {
			return false
		}
		if isCall(before, after, "found", "rows") || isCall(before, after, "row", "count") {
			return true
		}
		text = after
	}
}

// isCall reports whether the text around an underscore calls the function first_second.
func isCall(before, after, first, second string) bool {
	return len(before) >= len(first) && strings.EqualFold(before[len(before)-len(first):], first) &&
		len(after) > len(second) && strings.EqualFold(after[:len(second)], second) &&
		strings.HasPrefix(strings.TrimSpace(after[len(second):]), "(")
}

// mentions needs words in lower case.
func mentions(text string, words ...string) bool {
	text = strings.ToLower(text)
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}
