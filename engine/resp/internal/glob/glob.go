// Package glob matches bytes against Redis's patterns: *, ?, [a-c], [^a] and
// backslash escapes. It knows nothing of paths or of Unicode.
package glob

import "strings"

// Match reports whether pattern matches the whole of text. Every pattern is
// valid, and the work is at most the product of the two lengths.
func Match(pattern, text string) bool {
	// Only the latest star is ever tried again: it can take whatever an earlier
	// one would have taken.
	var afterStar, retry string
	starred := false
	for text != "" {
		if pattern != "" {
			if pattern[0] == '*' {
				if pattern = pattern[1:]; pattern == "" {
					return true
				}
				afterStar, retry, starred = pattern, text, true
				continue
			}
			if rest, ok := matchByte(pattern, text[0]); ok {
				pattern, text = rest, text[1:]
				continue
			}
		}
		if !starred {
			return false
		}
		retry = retry[1:]
		pattern, text = afterStar, retry
	}
	return strings.TrimLeft(pattern, "*") == ""
}

// CanBegin reports whether a text that pattern matches might begin with prefix.
func CanBegin(pattern, prefix string) bool {
	var ok bool
	for ; prefix != "" && !strings.HasPrefix(pattern, "*"); prefix = prefix[1:] {
		if pattern == "" {
			return false
		}
		if pattern, ok = matchByte(pattern, prefix[0]); !ok {
			return false
		}
	}
	return true
}

// matchByte tests c against the first element of pattern, which is no star.
func matchByte(pattern string, c byte) (rest string, ok bool) {
	switch {
	case pattern[0] == '?':
		return pattern[1:], true
	case pattern[0] == '[':
		return matchClass(pattern[1:], c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return pattern[2:], pattern[1] == c
	}
	return pattern[1:], pattern[0] == c
}

// matchClass takes the pattern's end for a missing bracket.
func matchClass(class string, c byte) (rest string, ok bool) {
	class, negated := strings.CutPrefix(class, "^")
	for class != "" && class[0] != ']' {
		from, to, width := class[0], class[0], 1
		switch {
		case class[0] == '\\' && len(class) > 1:
			from, to, width = class[1], class[1], 2
		case len(class) > 2 && class[1] == '-':
			to, width = class[2], 3
		}
		ok = ok || min(from, to) <= c && c <= max(from, to)
		class = class[width:]
	}
	return strings.TrimPrefix(class, "]"), ok != negated
}
