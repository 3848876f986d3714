package query

import "strings"

// An Effect is the most that a statement may do. Greater ones include the lesser.
type Effect int

// The effects.
const (
	Reads   Effect = iota // it changes nothing
	Queries               // it looks like a read, and counts as Writes until it is analysed
	Writes                // it may change rows
	Alters                // it may change the schema or the session too
)

var effectOfKeyword = [...]struct {
	keyword string
	effect  Effect
}{
	{"select", Queries}, {"with", Queries}, {"values", Queries}, {"table", Queries},
	{"insert", Writes}, {"update", Writes}, {"delete", Writes}, {"replace", Writes}, {"merge", Writes}, {"copy", Writes},
	{"savepoint", Writes}, {"release", Writes}, {"set local", Writes}, {"rollback to", Writes},
	{"show", Reads},
}

// EffectOf judges a statement by its first word, which is enough to know whether
// it is worth analysing. Whatever PostgreSQL and MySQL might read differently, or
// might be several statements, is Alters unless it is to be analysed.
func EffectOf(text string) Effect {
	start := skipPreamble(text)
	for _, known := range effectOfKeyword {
		if !hasKeyword(start, known.keyword) {
			continue
		}
		if known.effect != Queries && mayBeSeveral(start) {
			return Alters
		}
		return known.effect
	}
	return Alters
}

// BlindEffectOf is EffectOf for a statement that is not going to be analysed. It never returns Queries.
func BlindEffectOf(text string) Effect {
	switch effect := EffectOf(text); {
	case effect != Queries:
		return effect
	case mayBeSeveral(text) || containsFold(text, "set_config") || containsFold(text, "into"):
		return Alters
	default:
		return Writes
	}
}

func skipPreamble(text string) string {
	for {
		text = strings.TrimLeft(text, " \t\r\n(")
		var comment string
		switch {
		case strings.HasPrefix(text, "--"):
			comment, text, _ = strings.Cut(text, "\n")
			if strings.Contains(strings.TrimSuffix(comment, "\r"), "\r") { // which ends it for PostgreSQL
				return ""
			}
		case strings.HasPrefix(text, "/*"):
			comment, text, _ = strings.Cut(text[2:], "*/")
			if strings.Contains(comment+"*", "/*") || strings.HasPrefix(comment, "!") || strings.HasPrefix(comment, "M!") {
				return ""
			}
		default:
			return text
		}
	}
}

func hasKeyword(text, keyword string) bool {
	if len(text) < len(keyword) || !strings.EqualFold(text[:len(keyword)], keyword) {
		return false
	}
	return len(text) == len(keyword) || strings.ContainsRune(" \t\r\n(*/-;'\"`", rune(text[len(keyword)]))
}

func mayBeSeveral(text string) bool {
	return strings.Contains(strings.TrimRight(text, "; \t\r\n"), ";")
}

// containsFold needs word in lower case.
func containsFold(text, word string) bool {
	for i := 0; i+len(word) <= len(text); i++ {
		if text[i]|0x20 == word[0] && strings.EqualFold(text[i:i+len(word)], word) {
			return true
		}
	}
	return false
}
