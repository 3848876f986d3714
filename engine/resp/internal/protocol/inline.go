package protocol

import (
	"bytes"
	"strconv"
	"strings"
)

const (
	errQuotes Error = "ERR Protocol error: unbalanced quotes in request"

	blanks = " \t\r\n\v\f"
)

// inline reads a request as a person types it: words on a line.
func (r *Reader) inline(limits *Limits) (args []string, whole bool, err error) {
	line, _, found := bytes.Cut(r.buf[r.start:r.end], []byte("\n"))
	if !found {
		if len(line) == len(r.buf) {
			return nil, false, errLongLine
		}
		return nil, false, nil
	}
	r.start += len(line) + 1
	for rest := string(line); ; {
		if rest = strings.TrimLeft(rest, blanks); rest == "" {
			break
		}
		if len(args) == limits.Arguments {
			return nil, false, limits.tooMany()
		}
		var word string
		if word, rest, err = cutWord(rest); err != nil {
			return nil, false, err
		}
		args = append(args, word)
	}
	size := Size(args)
	if size > limits.Bytes {
		return nil, false, limits.tooLarge()
	}
	if !r.share.Resize(size + len(args)*ArgumentOverhead) {
		return nil, false, ErrBusy
	}
	return args, true, nil
}

func isBlank(c byte) bool { return strings.IndexByte(blanks, c) >= 0 }

// cutWord splits off the first word. A quote may open anywhere in it, and its
// closing must end it.
func cutWord(line string) (word, rest string, err error) {
	var text []byte
	var quote byte
	for line != "" {
		c, width := line[0], 1
		switch {
		case quote == 0 && isBlank(c):
			return string(text), line, nil
		case quote == 0 && (c == '"' || c == '\''):
			quote, line = c, line[1:]
			continue
		case quote != 0 && c == quote:
			if len(line) > 1 && !isBlank(line[1]) {
				return "", "", errQuotes
			}
			return string(text), line[1:], nil
		case quote == '"' && c == '\\' && len(line) > 1:
			c, width = unescape(line)
		case quote == '\'' && strings.HasPrefix(line, `\'`):
			c, width = '\'', 2
		}
		text, line = append(text, c), line[width:]
	}
	if quote != 0 {
		return "", "", errQuotes
	}
	return string(text), "", nil
}

// unescape decodes the backslash sequence that begins text.
func unescape(text string) (c byte, width int) {
	if text[1] == 'x' && len(text) >= 4 {
		if n, err := strconv.ParseUint(text[2:4], 16, 8); err == nil {
			return byte(n), 4
		}
	}
	if i := strings.IndexByte("nrtba", text[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return text[1], 2
}
