package pgsql

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// equalities returns what must hold for a condition to be true.
func (l *lowering) equalities(s *scope, condition *node) (found []pin.Equality) {
	args := condition.list("args")
	switch {
	case condition.is("BOOLEXPR") && condition.text("boolop") == "and":
		for _, arg := range args {
			found = append(found, l.equalities(s, arg)...)
		}
	case condition.is("BOOLEXPR") && condition.text("boolop") == "or" && len(args) > 0:
		found = l.equalities(s, args[0])
		for _, arg := range args[1:] {
			found = either(found, l.equalities(s, arg))
		}
	case condition.is("OPEXPR") && len(args) == 2:
		if found = l.comparison(s, condition, args[0], args[1]); found == nil {
			found = l.comparison(s, condition, args[1], args[0])
		}
	case condition.is("SCALARARRAYOPEXPR") && condition.flag("useOr") && len(args) == 2:
		found = l.comparison(s, condition, args[0], args[1])
	}
	return found
}

// either returns what follows if all of a holds, or all of b.
func either(a, b []pin.Equality) (found []pin.Equality) {
	for _, first := range a {
		at := slices.IndexFunc(b, func(second pin.Equality) bool { return second.Column == first.Column && second.Values != nil })
		if first.Values != nil && at >= 0 {
			found = append(found, pin.Equality{Column: first.Column, Values: append(first.Values, b[at].Values...)})
		}
	}
	return found
}

func (l *lowering) comparison(s *scope, condition, left, right *node) []pin.Equality {
	op, collation := l.catalog.operators[condition.oid("opno")], condition.oid("inputcollid")
	if op == nil || !op.Equality || l.family(op.Left) != l.family(op.Right) {
		return nil
	}
	column, ok := l.column(s, left, op.Left, collation)
	if !ok {
		return nil
	}
	var values []pin.Value
	if condition.is("SCALARARRAYOPEXPR") {
		values = l.elements(right, l.family(op.Left))
	} else if other, ok := l.column(s, right, op.Left, collation); ok {
		return []pin.Equality{{Column: column, Other: other}}
	} else {
		values = l.value(right, l.family(op.Left))
	}
	if len(values) == 0 {
		return nil
	}
	return []pin.Equality{{Column: column, Values: values}}
}

// family returns one type for all that compare alike. Enums of different types never meet.
func (l *lowering) family(id oid) oid {
	t := l.catalog.types[id]
	switch {
	case id == int2Type || id == int4Type:
		return int8Type
	case id == varcharType:
		return textType
	case t != nil && t.Base != 0:
		return l.family(t.Base)
	case t != nil && t.Kind == "e":
		return anyEnumType
	default:
		return id
	}
}

// isAlike reports whether v is a column that compares as a type and collation do.
func (l *lowering) isAlike(v *node, id, collation oid) bool {
	// Under the database's default, C and POSIX, only equal bytes are equal.
	byBytes := []oid{100, 950, 951}
	own := v.oid("varcollid")
	return v.is("VAR") && l.family(v.oid("vartype")) == l.family(id) &&
		(own == collation || slices.Contains(byBytes, own) && slices.Contains(byBytes, collation))
}

// keepers are the casts from an integer to another or to numeric. They keep its value, or fail.
var keepers = []oid{313, 314, 480, 481, 714, 754, 1740, 1781, 1782}

// uncast strips the casts that keep a value. A cast to a length or scale is a function of its own, and stays.
func uncast(n *node) *node {
	for {
		switch {
		case n.is("RELABELTYPE") || n.is("COERCETODOMAIN"):
			n = n.get("arg")
		case n.is("FUNCEXPR") && slices.Contains(keepers, n.oid("funcid")):
			n = nth(n.list("args"), 1)
		default:
			return n
		}
	}
}

// column returns the column that expr is, if it compares as the given type and collation do.
func (l *lowering) column(s *scope, expr *node, id, collation oid) (_ pin.Column, ok bool) {
	v := uncast(expr)
	index, place := v.number("varno"), v.number("varattno")
	if s = s.up(v.number("varlevelsup")); s == nil || place < 1 || !l.isAlike(v, id, collation) {
		return pin.Column{}, false
	}
	name := strconv.Itoa(place)
	switch entry := s.entry(index); entry.text("rtekind") {
	case joinEntry:
		return l.column(s, nth(entry.list("joinaliasvars"), place), id, collation)
	case groupEntry:
		return l.column(s, nth(entry.list("groupexprs"), place), id, collation)
	case relationEntry:
		if r := l.catalog.relations[entry.oid("relid")]; r.view == nil {
			name = r.Columns[place]
		}
	}
	return pin.Column{Source: s.source(index), Name: name}, name != ""
}

// value returns the one parameter or constant that expr is, or nothing.
func (l *lowering) value(expr *node, family oid) []pin.Value {
	switch n := uncast(expr); {
	case isParameter(n) && l.arrivesIntact(n.oid("paramtype"), family):
		return []pin.Value{{Param: n.number("paramid")}}
	case n.is("CONST") && l.arrivesIntact(n.oid("consttype"), family):
		return l.constants(n.oid("consttype"), n.text("constvalue"))
	default:
		return nil
	}
}

// elements returns all the values of an array, or nothing.
func (l *lowering) elements(expr *node, family oid) (values []pin.Value) {
	for expr.is("ARRAYCOERCEEXPR") && uncast(expr.get("elemexpr")).is("CASETESTEXPR") {
		expr = expr.get("arg")
	}
	if expr.is("ARRAYEXPR") {
		for _, element := range expr.list("elements") {
			value := l.value(element, family)
			if value == nil {
				return nil
			}
			values = append(values, value...)
		}
		return values
	}
	array := l.catalog.types[max(expr.oid("paramtype"), expr.oid("consttype"))]
	if array == nil || !l.arrivesIntact(array.Element, family) {
		return nil
	}
	if isParameter(expr) {
		return []pin.Value{{Param: expr.number("paramid"), Each: true}}
	}
	if raws, ok := splitArray(l.layout(array.Element), expr.text("constvalue")); ok {
		return l.constants(array.Element, raws...)
	}
	return nil
}

// arrivesIntact reports whether a value of a type is compared with a column of a family just as it was given.
func (l *lowering) arrivesIntact(id, family oid) bool {
	for t := l.catalog.types[id]; t != nil; t = l.catalog.types[t.Base] {
		if t.Modified {
			return false
		}
	}
	switch own := l.layout(id); {
	case l.statement.recodes && (own == textType || own == bpcharType || own == anyEnumType):
		return false
	case l.family(id) == family:
		// Others, such as floats and names, are rounded or cut on the way in.
		return widths[own] != 0 || slices.Contains([]oid{textType, bpcharType, byteaType, numericType}, own)
	case family == numericType:
		return l.family(id) == int8Type
	default:
		return own == textType && (family == bpcharType || l.layout(family) == textType)
	}
}

// layout returns the type as which decode reads another.
func (l *lowering) layout(id oid) oid {
	switch t := l.catalog.types[id]; {
	case t != nil && t.Base != 0:
		return l.layout(t.Base)
	case t != nil && t.Kind == "b" && t.Name == "citext":
		return textType
	case id == int2Type || id == int4Type:
		return id
	default:
		return l.family(id)
	}
}

// constants returns all the values, or nothing.
func (l *lowering) constants(id oid, raws ...string) (values []pin.Value) {
	for _, raw := range raws {
		value, ok := decode(l.layout(id), raw)
		if label, isLabel := value.(oid); isLabel {
			name, known := l.catalog.types[id].Labels[label]
			// Under SQL_ASCII a label need not be UTF-8, and then does not survive JSON.
			value, ok = name, known && !strings.ContainsRune(name, utf8.RuneError)
		}
		if !ok || !l.statement.littleEndian {
			return nil
		}
		values = append(values, pin.Value{Constant: value})
	}
	return values
}
