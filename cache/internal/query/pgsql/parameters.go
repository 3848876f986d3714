package pgsql

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strconv"
)

// maxArguments is the most that a function takes. A long IN list has more parameters.
const maxArguments = 100

var placeholder = regexp.MustCompile(`\$[0-9][0-9_]*`)

// packParameters returns a body and the argument types of a function for text.
// If there are too many, each from the hundredth on becomes an expression of its
// type that holds its number, and unpackParameters turns that back.
//
// It need not know what is a string or a comment. The server refuses a statement
// that skips a parameter, so a number that occurs only once is the parameter itself.
func packParameters(text string, types []string) (body string, declared []string, err error) {
	if len(types) <= maxArguments {
		return text, types, nil
	}
	seen := make(map[int]bool)
	body = placeholder.ReplaceAllStringFunc(text, func(word string) string {
		number, parseErr := strconv.Atoi(word[1:])
		if parseErr == nil && (number < maxArguments || number > len(types)) {
			return word
		}
		if parseErr != nil || seen[number] {
			err = errTooLarge
			return word
		}
		seen[number] = true
		return fmt.Sprintf("(CASE WHEN $%d[%d] THEN NULL::%s ELSE NULL::%[3]s END)", maxArguments, number, types[number-1])
	})
	return body, slices.Concat(types[:maxArguments-1], []string{"boolean[]"}), err
}

func unpackParameters(tree *node) {
	tree.walk(func(n *node) bool {
		test := nth(n.list("args"), 1).get("expr")
		if array := test.get("refexpr"); !n.is("CASEEXPR") || !isParameter(array) || array.number("paramid") != maxArguments {
			return true
		}
		if raw := nth(test.list("refupperindexpr"), 1).text("constvalue"); len(raw) >= 4 {
			number := binary.LittleEndian.Uint32([]byte(raw))
			*n = node{tag: "PARAM", fields: []field{
				{"paramkind", &node{word: externalParameter}},
				{"paramid", &node{word: fmt.Sprint(number)}},
				{"paramtype", n.get("casetype")},
			}}
		}
		return false
	})
}

// externalParameter is the kind of $1. Others stand for the columns of a subquery.
const externalParameter = "0"

func isParameter(n *node) bool { return n.is("PARAM") && n.text("paramkind") == externalParameter }
