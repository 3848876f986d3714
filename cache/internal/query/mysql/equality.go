package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/opcode"
	literal "github.com/pingcap/tidb/pkg/parser/test_driver" // the parser's own light values, despite the name

	"github.com/freshet-cache/freshet/cache/internal/query/pin"
)

// A family holds types that compare alike. Columns of the zero family are never pinned.
type family struct {
	class     class
	collation string
	scale     int
}

type class int

const (
	classNone class = iota
	classInteger
	classDecimal
	classDouble
	classText
	classEnum
	classBytes
	classUUID
	classDate
	classDatetime
	classTimestamp
)

// classes lacks FLOAT, YEAR, BIT, TIME, SET and JSON, which each read a value in several ways.
var classes = map[string]class{
	"tinyint": classInteger, "smallint": classInteger, "mediumint": classInteger, "int": classInteger, "bigint": classInteger,
	"decimal": classDecimal, "double": classDouble, "enum": classEnum, "uuid": classUUID,
	"char": classText, "varchar": classText, "tinytext": classText, "text": classText, "mediumtext": classText, "longtext": classText,
	"binary": classBytes, "varbinary": classBytes, "tinyblob": classBytes, "blob": classBytes, "mediumblob": classBytes, "longblob": classBytes,
	"date": classDate, "datetime": classDatetime, "timestamp": classTimestamp,
}

func familyOf(c tableColumn) family {
	if classes[c.dataType] == classNone {
		return family{}
	}
	return family{class: classes[c.dataType], collation: c.collation, scale: c.scale}
}

func (c class) isNumber() bool { return c == classInteger || c == classDecimal || c == classDouble }

func (c class) isString() bool { return c == classText || c == classEnum || c == classBytes }

func (c column) canBePinned() bool { return c.ref.Source != nil && c.family.class != classNone }

// equalities returns some of what holds wherever a condition is true.
func (a *analysis) equalities(condition ast.ExprNode, s *scope) []pin.Equality {
	switch n := bare(condition).(type) {
	case *ast.BinaryOperationExpr:
		switch n.Op {
		case opcode.LogicAnd:
			return append(a.equalities(n.L, s), a.equalities(n.R, s)...)
		case opcode.LogicOr:
			return either(a.equalities(n.L, s), a.equalities(n.R, s))
		case opcode.EQ:
			return a.equal(n.L, n.R, s)
		default:
		}
	case *ast.PatternInExpr:
		if !n.Not && len(n.List) > 0 {
			found := a.equal(n.Expr, n.List[0], s)
			for _, item := range n.List[1:] {
				found = either(found, a.equal(n.Expr, item, s))
			}
			return found
		}
	}
	return nil
}

func bare(expr ast.ExprNode) ast.ExprNode {
	for {
		parentheses, ok := expr.(*ast.ParenthesesExpr)
		if !ok {
			return expr
		}
		expr = parentheses.Expr
	}
}

// either keeps the columns that both sides pin to values. It takes over those of the left.
func either(left, right []pin.Equality) (both []pin.Equality) {
	for _, l := range left {
		at := slices.IndexFunc(right, func(r pin.Equality) bool { return r.Column == l.Column && r.Values != nil })
		if l.Values != nil && at >= 0 {
			both = append(both, pin.Equality{Column: l.Column, Values: append(l.Values, right[at].Values...)})
		}
	}
	return both
}

func (a *analysis) equal(left, right ast.ExprNode, s *scope) (found []pin.Equality) {
	left, right = bare(left), bare(right)
	if l, ok := left.(*ast.RowExpr); ok {
		if r, ok := right.(*ast.RowExpr); ok && len(l.Values) == len(r.Values) {
			for i := range l.Values {
				found = append(found, a.equal(l.Values[i], r.Values[i], s)...)
			}
		}
		return found
	}
	if _, ok := left.(*ast.ColumnNameExpr); !ok {
		left, right = right, left
	}
	name, ok := left.(*ast.ColumnNameExpr)
	if !ok {
		return nil
	}
	c := a.resolve(name.Name, s)
	if other, ok := right.(*ast.ColumnNameExpr); ok {
		return equalColumns(c, a.resolve(other.Name, s))
	}
	// On a connection in another character set, the server does not get the text that Go has.
	if !c.canBePinned() || c.family.class.isString() && !a.session.unicode {
		return nil
	}
	if value, ok := valueOf(right, c.family.class, s.environment); ok {
		// MariaDB rounds to the column's scale to search an index, and does not compare again.
		value.Rounds, value.Scale = c.family.class == classInteger || c.family.class == classDecimal, c.family.scale
		return []pin.Equality{{Column: c.ref, Values: []pin.Value{value}}}
	}
	return nil
}

// equalColumns leaves out doubles, which are rounded for the comparison if they have a scale.
func equalColumns(c, other column) []pin.Equality {
	if !c.canBePinned() || !other.canBePinned() || c.family != other.family || c.family.class == classDouble {
		return nil
	}
	return []pin.Equality{{Column: c.ref, Other: other.ref}}
}

// valueOf takes any parameter: an argument whose type does not suit the column widens when it is bound.
func valueOf(expr ast.ExprNode, c class, env environment) (_ pin.Value, ok bool) {
	var constant any
	switch n := expr.(type) {
	case *literal.ParamMarkerExpr:
		at, ok := slices.BinarySearch(env.text.params, n.Offset)
		return pin.Value{Param: at + 1}, ok
	case *ast.UnaryOperationExpr:
		if v, isLiteral := n.V.(*literal.ValueExpr); isLiteral && n.Op == opcode.Minus && v.Kind() == literal.KindInt64 {
			constant, ok = -v.GetInt64(), c.isNumber()
		}
	case *literal.ValueExpr:
		constant, ok = constantOf(n, c, env.inView)
	}
	return pin.Value{Constant: constant}, ok
}

func constantOf(v *literal.ValueExpr, c class, inView bool) (constant any, ok bool) {
	if v.Type.GetFlag()&tidb.UnderScoreCharsetFlag != 0 {
		return nil, false
	}
	switch v.Kind() {
	case literal.KindInt64:
		return v.GetInt64(), c.isNumber()
	case literal.KindUint64:
		return v.GetUint64(), c.isNumber()
	case literal.KindMysqlDecimal:
		return v.GetMysqlDecimal().String(), c.isNumber()
	case literal.KindBinaryLiteral:
		return []byte(v.GetBinaryLiteral()), c == classBytes && len(v.GetBinaryLiteral()) > 0
	case literal.KindString:
		text := v.GetString()
		switch isDigits := strings.Trim(text, "0123456789") == "" && text != ""; {
		case strings.Contains(text, `\`):
			return nil, false
		case inView && (!isASCII(text) || strings.Contains(text, "?") || c == classBytes):
			// A view is shown without its strings' character sets, and with "?" for what utf8mb3 lacks.
			return nil, false
		case c.isNumber():
			return text, isDigits
		default:
			return text, c != classEnum || !isDigits
		}
	default:
		return nil, false
	}
}
