package pgsql

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// oldestVersion is the first that has BEGIN ATOMIC.
const oldestVersion = 14_00_00

// settings shape how a statement is parsed, what a function that we cache returns, or how a value is written.
var settings = []string{
	"search_path", "TimeZone", "DateStyle", "IntervalStyle", "timezone_abbreviations", "extra_float_digits",
	"bytea_output", "client_encoding", "lc_monetary", "lc_numeric", "lc_time", "default_text_search_config",
	"standard_conforming_strings", "backslash_quote", "array_nulls", "transform_null_equals",
	"xmlbinary", "xmloption", "quote_all_identifiers", "gin_fuzzy_search_limit",
}

// pg_class has no index by schema. pg_depend has, and knows temporary types too.
var identitySQL = `SELECT version(), current_setting('server_version_num'),
	pg_is_in_recovery()::text, has_database_privilege(current_database(), 'TEMP')::text,
	(pg_my_temp_schema() <> 0 AND EXISTS (SELECT FROM pg_catalog.pg_depend
		WHERE refclassid = 'pg_catalog.pg_namespace'::regclass AND refobjid = pg_my_temp_schema()))::text,
	current_database()::text, current_user::text,
	ARRAY[current_database()::text, session_user::text, current_user::text,
		current_setting('` + strings.Join(settings, `'), current_setting('`) + `')]::text`

func (*dialect) Identify(ctx context.Context, conn query.Conn) (query.Identity, error) {
	row, err := queryRow(ctx, conn, 8, identitySQL)
	if err != nil {
		return query.Identity{}, explainFailure(ctx, conn, err)
	}
	product, version, standby, mayCreate, hasTemporary, database, role := row[0], row[1], row[2], row[3], row[4], row[5], row[6]
	if err := checkServer(product, version); err != nil {
		return query.Identity{}, err
	}
	if standby == "true" {
		return query.Identity{}, errors.New("the server is a standby, which cannot analyse queries and may be behind the feed; connect to the primary")
	}
	if mayCreate != "true" {
		return query.Identity{}, fmt.Errorf("analysing a query takes a temporary function, which the role %s may not create; run: GRANT TEMPORARY ON DATABASE %s TO %[1]s",
			quote(role), quote(database))
	}
	identity := query.Identity{Settings: row[7], Database: database}
	if hasTemporary == "true" {
		identity.Unfit = "the session has temporary tables or other temporary objects"
	}
	return identity, nil
}

// explainFailure prefers to say that the server is of the wrong kind, if it is.
func explainFailure(ctx context.Context, conn query.Conn, cause error) error {
	if stateOf(cause) != "" {
		if row, err := queryRow(ctx, conn, 2, "SELECT version(), current_setting('server_version_num')"); err == nil {
			if err := checkServer(row[0], row[1]); err != nil {
				return err
			}
		}
	}
	return fmt.Errorf("reading the session's settings: %w", cause)
}

func checkServer(product, version string) error {
	if !strings.HasPrefix(product, "PostgreSQL ") {
		name, _, _ := strings.Cut(product, " ")
		return fmt.Errorf("the server is %.40q, whose queries cannot be analysed; use PostgreSQL, or cache.New with a loader", name)
	}
	if number, _ := strconv.Atoi(version); number < oldestVersion {
		return fmt.Errorf("analysing queries takes PostgreSQL 14 or later, and the server has version %d; upgrade it, or use cache.New with a loader", number/1_00_00)
	}
	return nil
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
