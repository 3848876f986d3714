package pgxcache

import (
	"reflect"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// pgx has no call that lists what was registered or prepared on a connection, and
// Map.Copy shares codecs that are not safe for concurrent use. So these fields are
// read, never written, by whoever holds the connection.
var (
	registeredTypes    = findField[pgtype.Map, map[uint32]*pgtype.Type]("oidToType")
	defaultTypeNames   = findField[pgtype.Map, map[reflect.Type]string]("reflectTypeToName")
	preparedStatements = findField[pgx.Conn, map[string]*pgconn.StatementDescription]("preparedStatements")

	// Without knowsPgx nothing is cached.
	knowsPgx = registeredTypes.index != nil && defaultTypeNames.index != nil && preparedStatements.index != nil
)

// A field is an unexported one, of type F in the struct S.
type field[S, F any] struct {
	index []int // nil if there is no such field
}

func findField[S, F any](name string) field[S, F] {
	if f, ok := reflect.TypeFor[S]().FieldByName(name); ok && f.Type == reflect.TypeFor[F]() {
		return field[S, F]{index: f.Index}
	}
	return field[S, F]{}
}

func (f field[S, F]) of(s *S) (value F) {
	if f.index == nil {
		return value
	}
	return *(*F)(reflect.ValueOf(s).Elem().FieldByIndex(f.index).Addr().UnsafePointer())
}

// textOn returns what conn runs when it is given sql, which may be a statement's name.
func textOn(conn *pgx.Conn, sql string) string {
	if statement := preparedStatements.of(conn)[sql]; statement != nil {
		return statement.SQL
	}
	return sql
}

// preparedTexts leaves out the statements of pgx's own cache.
func preparedTexts(conn *pgx.Conn) map[string]string {
	texts := make(map[string]string)
	for name, statement := range preparedStatements.of(conn) {
		if name != statement.SQL && !strings.HasPrefix(name, "stmtcache_") {
			texts[name] = statement.SQL
		}
	}
	return texts
}
