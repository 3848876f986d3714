package mysql

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A grammar holds the settings that decide how a text is read.
type grammar struct {
	mariaDB            bool
	unicode            bool
	ansiQuotes         bool
	noBackslashEscapes bool
	pipesAsConcat      bool
	highNotPrecedence  bool
	ignoreSpace        bool
}

func (s *session) grammar() grammar {
	return grammar{
		mariaDB: s.mariaDB, unicode: s.unicode,
		ansiQuotes: s.hasMode("ANSI_QUOTES"), noBackslashEscapes: s.hasMode("NO_BACKSLASH_ESCAPES"),
		pipesAsConcat: s.hasMode("PIPES_AS_CONCAT"), highNotPrecedence: s.hasMode("HIGH_NOT_PRECEDENCE"),
		ignoreSpace: s.hasMode("IGNORE_SPACE"),
	}
}

// storedGrammar is that of views and generated columns, which the server writes out in one way.
func (s *session) storedGrammar() grammar { return grammar{mariaDB: s.mariaDB, unicode: s.unicode} }

type token struct {
	text string
	// word is the text in lower case, and empty for a string, a quoted name or a name after a dot.
	word   string
	spaced bool // blanks or comments come before it
}

// scan splits text as the server does. It refuses what the parser might split
// otherwise, and leaves out the comments, to some of which TiDB gives a meaning.
func scan(text string, g grammar, v *verdict) (tokens []token) {
	if !utf8.ValidString(text) || !g.unicode && !isASCII(text) {
		v.refuse(query.Alters, "its text is not in UTF-8, or the connection's character set is not")
		return nil
	}
	for spaced := false; text != ""; {
		n, isBlank, problem := nextToken(text, g)
		if problem != "" {
			v.refuse(query.Alters, "it has %s", problem)
			return nil
		}
		if !isBlank {
			t := token{text: text[:n], spaced: spaced}
			afterDot := len(tokens) > 0 && tokens[len(tokens)-1].word == "." && !spaced
			if !isQuote(text[0]) && !afterDot && isASCII(t.text) {
				t.word = strings.ToLower(t.text)
			}
			tokens = append(tokens, t)
		}
		text, spaced = text[n:], isBlank
	}
	return tokens
}

var number = regexp.MustCompile(`^(0x[0-9a-fA-F]+|0b[01]+|([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)`)

func nextToken(text string, g grammar) (n int, isBlank bool, problem string) {
	switch c := text[0]; {
	case c == ' ' || '\t' <= c && c <= '\r':
		return 1, true, ""
	case c == '#', strings.HasPrefix(text, "--") && (len(text) == 2 || text[2] <= ' ' || text[2] == 0x7f):
		line, _, _ := strings.Cut(text, "\n")
		return len(line), true, commentProblem(line)
	case strings.HasPrefix(text, "/*"):
		body, _, closed := strings.Cut(text[2:], "*/")
		if !closed {
			return 0, false, "a comment without an end"
		}
		return len(body) + 4, true, commentProblem(text[:len(body)+2])
	case isQuote(c):
		return quotedLength(text, c != '`' && (c != '"' || !g.ansiQuotes) && !g.noBackslashEscapes)
	case isDigit(c), c == '.' && len(text) > 1 && isDigit(text[1]):
		if n = len(number.FindString(text)); n < len(text) && (isWordByte(text[n]) || text[n] == '.') {
			problem = "a name that begins like a number, and is not in backticks"
		}
		return n, false, problem
	case isWordByte(c) && c != '$':
		for n < len(text) && isWordByte(text[n]) {
			n++
		}
		return n, false, ""
	case strings.IndexByte("()*+,-./<=>!%&|^~?@:;", c) >= 0:
		return 1, false, ""
	default:
		return 0, false, "a character that is not understood outside quotes"
	}
}

func commentProblem(comment string) string {
	opens := func(start string) bool { return strings.HasPrefix(comment, start) }
	switch {
	case strings.Contains(comment, "\x00"):
		return "a zero byte in a comment"
	case slices.ContainsFunc([]string{"/*!", "/*M!", "/*T!"}, opens):
		return "an executable comment"
	case opens("/*+") && (strings.Contains(strings.ToLower(comment), "set_var") || strings.ContainsAny(comment, `'"`) || strings.Count(comment, "`")%2 != 0):
		return "an optimizer hint that sets a variable or holds a string"
	default:
		return ""
	}
}

func quotedLength(text string, escapes bool) (n int, isBlank bool, problem string) {
	quote := text[0]
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && !escapes && quote == '"':
			// TiDB reads it as a string first, and only then takes that for a name.
			return 0, false, "a backslash between double quotes, where it is no escape"
		case c == '\\' && escapes, c == quote && i+1 < len(text) && text[i+1] == quote:
			i++
		case c == quote:
			return i + 1, false, ""
		}
	}
	return 0, false, "a quote without an end"
}

func isQuote(c byte) bool { return c == '\'' || c == '"' || c == '`' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordByte(c byte) bool {
	return isDigit(c) || c == '_' || c == '$' || c >= utf8.RuneSelf || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}
