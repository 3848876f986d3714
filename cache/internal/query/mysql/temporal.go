package mysql

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	tidb "github.com/pingcap/tidb/pkg/parser/mysql"
	literal "github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A temporal says which types an expression may have, so as to find where a
// TIME becomes a date. The server then adds today's, and so reads the clock.
type temporal uint8

const (
	mayBeTime temporal = 1 << iota
	mayBeDate          // with or without a time
)

var temporalTypes = map[string]temporal{"time": mayBeTime, "date": mayBeDate, "datetime": mayBeDate, "timestamp": mayBeDate}

// mix checks values that the server brings to one type.
func (a *analysis) mix(t temporal) temporal {
	if t == mayBeTime|mayBeDate {
		a.refuse(query.Reads, "it may convert a TIME to a date, for which the server takes today's")
	}
	return t
}

func (a *analysis) cast(n *ast.FuncCastExpr, from temporal) temporal {
	switch n.Tp.GetType() {
	case tidb.TypeDuration:
		return mayBeTime
	case tidb.TypeDate, tidb.TypeDatetime, tidb.TypeYear:
		return a.mix(from | mayBeDate)
	default:
		return 0
	}
}

func (a *analysis) temporalCall(n *ast.FuncCallExpr, args []temporal) temporal {
	if len(args) == 0 {
		return 0
	}
	var all temporal
	for _, arg := range args {
		all |= arg
	}
	switch name := n.FnName.L; {
	case name == ast.TimeLiteral, makesTime[name]:
		if name == "timediff" {
			a.mix(all)
		}
		return mayBeTime
	case name == ast.DateLiteral, name == ast.TimestampLiteral:
		return mayBeDate
	case name == "str_to_date":
		if format, ok := lastString(n); ok && strings.ContainsAny(format, "Yy") {
			return mayBeDate
		}
		return mayBeTime
	case name == "timestamp": // Its second argument is a time that is added.
		return a.mix(args[0] | mayBeDate)
	case name == "addtime", name == "subtime", movesDate[name] && hasClockUnit(n):
		return args[0]
	case name == "extract" && hasClockUnit(n), name == "date_format" && hasClockFormat(n):
		return 0
	case makesDate[name], movesDate[name]:
		return a.mix(all | mayBeDate)
	case readsDate[name]:
		a.mix(all | mayBeDate)
		return 0
	case passesOn[name]:
		return a.mix(all)
	default:
		return 0
	}
}

func lastString(n *ast.FuncCallExpr) (string, bool) {
	v, ok := n.Args[len(n.Args)-1].(*literal.ValueExpr)
	if !ok || v.Kind() != literal.KindString {
		return "", false
	}
	return v.GetString(), true
}

func hasClockUnit(n *ast.FuncCallExpr) bool {
	return slices.ContainsFunc(n.Args, func(arg ast.ExprNode) bool {
		unit, ok := arg.(*ast.TimeUnitExpr)
		if !ok {
			return false
		}
		largest, _, _ := strings.Cut(unit.Unit.String(), "_")
		return slices.Contains([]string{"HOUR", "MINUTE", "SECOND", "MICROSECOND"}, largest)
	})
}

func hasClockFormat(n *ast.FuncCallExpr) bool {
	format, ok := lastString(n)
	return ok && !slices.ContainsFunc(strings.Split(format, "%")[1:], func(rest string) bool {
		return rest == "" || !strings.ContainsAny(rest[:1], "fHhIiklprSsT")
	})
}
