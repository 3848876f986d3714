package pgsql

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// A statement is a text as the server understands it.
type statement struct {
	text string
	tree *node
	size int // of the tree as text
	role oid // the current user
	// littleEndian is set if constants are laid out as decode expects.
	littleEndian bool
	// recodes is set if the server converts the session's text to another encoding.
	recodes bool
}

const (
	settleSQL = `SELECT (SELECT oid::text FROM pg_catalog.pg_roles WHERE rolname = current_user),
		(current_setting('server_encoding') NOT IN (current_setting('client_encoding'), 'SQL_ASCII'))::text,
		set_config('lock_timeout', '250ms', true), set_config('statement_timeout', '5s', true),
		set_config('client_min_messages', 'error', true), set_config('check_function_bodies', 'off', true),
		set_config('idle_in_transaction_session_timeout', '10s', true), set_config('jit', 'off', true)`
	// With a modifier of -1, bit and bpchar are not written as types of length 1.
	parametersSQL = `SELECT format_type(p.id, -1)
		FROM pg_catalog.pg_prepared_statements, unnest(parameter_types) WITH ORDINALITY p(id, place)
		WHERE name = $1::text ORDER BY p.place`
	bodySQL = `SELECT CASE WHEN octet_length(prosqlbody::text) <= $2::text::int THEN prosqlbody::text END
		FROM pg_catalog.pg_proc WHERE proname = $1::text::name AND pronamespace = pg_my_temp_schema()`
)

// compile needs a transaction, which must be rolled back.
func compile(ctx context.Context, conn query.Conn, name, text string) (*statement, error) {
	session, err := queryRow(ctx, conn, 2, settleSQL)
	if err != nil {
		return nil, fmt.Errorf("setting timeouts: %w", err)
	}
	types, err := parameterTypes(ctx, conn, name, text)
	if err != nil {
		return nil, err
	}
	body, declared, err := packParameters(text, types)
	if err != nil {
		return nil, err
	}
	// PREPARE has shown that text is one whole statement, so at most a line comment is
	// still open after it. The first SELECT shows the server's byte order.
	_, err = conn.Query(ctx, "CREATE FUNCTION pg_temp."+name+"("+strings.Join(declared, ", ")+
		") RETURNS void LANGUAGE sql BEGIN ATOMIC SELECT 1; "+body+"\n; END")
	switch state := stateOf(err); {
	case state == syntaxError || state == featureNotSupported || state == invalidFunctionDefinition:
		return nil, refusal("it is SELECT INTO, or has a parameter of a type that no function can take")
	case err != nil:
		return nil, &compileError{err}
	}

	row, err := queryRow(ctx, conn, 1, bodySQL, name, strconv.Itoa(maxTreeBytes))
	if err != nil {
		return nil, fmt.Errorf("reading the parse tree: %w", err)
	}
	dump := row[0]
	if dump == "" {
		return nil, errTooLarge
	}
	tree, err := readTree(dump)
	if err != nil {
		return nil, err
	}
	queries := queriesOf(tree)
	if len(queries) != 2 {
		return nil, errMalformed
	}
	one := nth(queries[0].list("targetList"), 1).get("expr").text("constvalue")
	s := &statement{
		text: text, tree: queries[1], size: len(dump),
		role: oidOf(session[0]), recodes: session[1] == "true", littleEndian: strings.HasPrefix(one, "\x01"),
	}
	if len(types) > maxArguments {
		if !s.littleEndian {
			return nil, errTooLarge
		}
		unpackParameters(s.tree)
	}
	return s, nil
}

// queriesOf returns the outermost queries of a function's body or a rule's action.
func queriesOf(tree *node) (queries []*node) {
	tree.walk(func(n *node) bool {
		queries = append(queries, n)
		return false
	})
	return queries
}

func parameterTypes(ctx context.Context, conn query.Conn, name, text string) ([]string, error) {
	_, err := conn.Query(ctx, "PREPARE "+name+" AS "+text)
	switch state := stateOf(err); {
	case state == syntaxError:
		return nil, refusal("it has a syntax error, or is not one statement")
	case err != nil:
		if state == "" || state == queryCanceled || state == duplicatePreparedStatement {
			conn.Discard() // The statement may exist.
		}
		return nil, &compileError{err}
	}
	rows, err := conn.Query(ctx, parametersSQL, name)
	if err == nil {
		// A prepared statement outlives a rollback, after which a pooler may also switch servers.
		_, err = conn.Query(ctx, "DEALLOCATE "+name)
	}
	if err != nil {
		conn.Discard()
		return nil, fmt.Errorf("reading the parameters' types: %w", err)
	}
	types := make([]string, len(rows))
	for i, row := range rows {
		types[i] = row[0]
	}
	return types, nil
}

var errOddAnswer = errors.New("the server's answer is not of the form that PostgreSQL gives")

// queryRow returns one row of at least the given width.
func queryRow(ctx context.Context, conn query.Conn, width int, text string, args ...string) ([]string, error) {
	rows, err := conn.Query(ctx, text, args...)
	if err != nil {
		return nil, err
	}
	if len(rows) != 1 || len(rows[0]) < width {
		return nil, errOddAnswer
	}
	return rows[0], nil
}

// Values of SQLSTATE.
const (
	featureNotSupported        = "0A000"
	syntaxError                = "42601"
	duplicatePreparedStatement = "42P05"
	invalidFunctionDefinition  = "42P13"
	queryCanceled              = "57014"
)

var meaningOfState = map[string]string{
	"22007":       "a date or time in it is malformed",
	"22P02":       "a literal in it does not suit its type",
	"3F000":       "a schema that it names does not exist",
	"42501":       "the role lacks a privilege",
	"42702":       "a column's name in it is ambiguous",
	"42703":       "a column that it names does not exist",
	"42704":       "a type or other object that it names does not exist",
	"42883":       "a function or operator that it names does not exist",
	"42P01":       "a table that it names does not exist",
	"42P18":       "the type of a parameter is not clear",
	"55P03":       "a table that it names is locked",
	queryCanceled: "the server took too long",
}

// stateOf returns the SQLSTATE of an error that the server sent, and "" for any other.
func stateOf(err error) string {
	var sent interface{ SQLState() string }
	if errors.As(err, &sent) {
		return sent.SQLState()
	}
	return ""
}

// A compileError leaves out the server's words, which may quote a literal.
type compileError struct {
	cause error
}

func (e *compileError) Error() string {
	state := stateOf(e.cause)
	if state == "" {
		return "the connection failed"
	}
	meaning, ok := meaningOfState[state]
	if !ok {
		meaning = "the server refuses it"
	}
	return meaning + " (SQLSTATE " + state + ")"
}

func (e *compileError) Unwrap() error { return e.cause }
