package pgsql

import (
	"regexp"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// The built-in types that are treated apart.
const (
	boolType        oid = 16
	byteaType       oid = 17
	int8Type        oid = 20
	int2Type        oid = 21
	int4Type        oid = 23
	textType        oid = 25
	bpcharType      oid = 1042
	varcharType     oid = 1043
	dateType        oid = 1082
	timeType        oid = 1083
	timestampType   oid = 1114
	timestamptzType oid = 1184
	timetzType      oid = 1266
	numericType     oid = 1700
	recordType      oid = 2249
	uuidType        oid = 2950
	anyEnumType     oid = 3500
)

// dataType judges how values are written as text. Every type in the tree comes
// here, so that holds for the fields of an anonymous row too.
func (j *judge) dataType(id oid) {
	if !j.isFirst(use{kind: typeKind, id: id}) {
		return
	}
	t := j.catalog.types[id]
	switch {
	case id >= firstGenerated:
	case t.Name == "regconfig" || t.Name == "regdictionary":
		j.searches = true
	case strings.HasPrefix(t.Name, "reg") || t.Name == "aclitem":
		j.refuse(query.Reads, "it uses the type "+t.Name+", which looks up names in the system catalogs")
	}
	for _, writer := range t.Writers {
		j.function(writer)
	}
	for _, part := range t.Parts {
		j.dataType(part)
	}
}

// input judges how text becomes a value of a type, and reports whether a word such as "now" would be taken for the time.
func (j *judge) input(id oid) (mayReadClock bool) {
	if id == 0 {
		return false
	}
	for _, part := range j.catalog.withParts(id) {
		switch part {
		case dateType, timeType, timestampType, timestamptzType:
			mayReadClock = true
		case timetzType:
			j.refuse(query.Reads, "it reads a time with time zone from text, for which the server may take today's offset")
		}
		if reader := j.catalog.types[part].Reader; reader != 0 {
			j.function(reader)
		}
		j.domainChecks(part)
	}
	return mayReadClock
}

func (j *judge) domainChecks(id oid) {
	for ; id != 0 && j.isFirst(use{kind: typeKind, id: id, asInput: true}); id = j.catalog.types[id].Base {
		j.tree(j.catalog.types[id].checks)
	}
}

// conversion judges reading text as a type while the query runs. The text is nil if it is no expression's.
func (j *judge) conversion(text *node, to oid) {
	if !j.input(to) {
		return
	}
	for text.is("RELABELTYPE") {
		text = text.get("arg")
	}
	if isParameter(text) && slices.Contains([]oid{textType, varcharType, bpcharType}, text.oid("paramtype")) {
		j.clockParams = append(j.clockParams, text.number("paramid"))
		return
	}
	if text.is("CONST") && j.statement.littleEndian {
		value, _ := decode(text.oid("consttype"), text.text("constvalue"))
		if literal, ok := value.(string); ok && !mayNameTheClock(literal) || text.flag("constisnull") {
			return
		}
	}
	j.refuse(query.Reads, "it converts text to a date or time, which reads the clock if the text is 'now' or 'today'; to_date and to_timestamp do not")
}

// disguise finds the ways to write a literal other than letter by letter: escapes, and a string that goes on in the next line.
var disguise = regexp.MustCompile(`\\|[uU]&'|'(\s|\v|--.*)*[\n\r](\s|\v|--.*[\n\r])*'`)

// mayNameTheClock looks for whole words, so that a status of 'unknown' does not
// count. From PostgreSQL 17 the tree no longer says where in the text a literal was.
func mayNameTheClock(text string) bool {
	if disguise.MatchString(text) {
		return true
	}
	isNoLetter := func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' }
	// Within a range or a row, quotes may stand in the middle of a word.
	for word := range strings.FieldsFuncSeq(text+" "+strings.ReplaceAll(text, `"`, ""), isNoLetter) {
		if query.NamesTheClock(word) && !query.NamesTheClock(word[1:]) && !query.NamesTheClock(word[:len(word)-1]) {
			return true
		}
	}
	return false
}
