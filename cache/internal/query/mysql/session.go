package mysql

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/freshet-cache/freshet/cache/internal/query"
)

// The first columns of identityQuery. Those from atVersion on are the settings.
const (
	atAutocommit = iota
	atIsolation
	atInTransaction // MariaDB's; on MySQL, whether transactions are read-only
	atTemporary     // MariaDB's
	atAsOf          // MariaDB's
	atVersion
	atDatabase
	atFoldsNames
	atMode
	atClientCharset
	atConnectionCharset
	atResultsCharset
	atAutoIsNull
	knownColumns
)

// identityQuery serves both servers: only MariaDB runs /*M! */, and it skips
// what is marked for MySQL 5.7 or later. LIMIT overrides sql_select_limit.
const identityQuery = `SELECT @@autocommit,
/*M! @@tx_isolation, @@in_transaction, (SELECT VARIABLE_VALUE FROM information_schema.SESSION_STATUS
WHERE VARIABLE_NAME = 'COM_CREATE_TEMPORARY_TABLE'), @@system_versioning_asof, */
/*!50720 @@transaction_isolation, @@transaction_read_only, 0, 'DEFAULT', */
VERSION(), DATABASE(), @@lower_case_table_names, @@sql_mode,
@@character_set_client, @@character_set_connection, @@character_set_results, @@sql_auto_is_null,
CURRENT_USER(), @@collation_connection, @@time_zone, @@lc_time_names, @@default_week_format, @@sql_select_limit,
@@group_concat_max_len, @@div_precision_increment, @@max_sort_length, @@max_allowed_packet
/*M! , CURRENT_ROLE(), @@old_mode, @@default_regex_flags, @@max_recursive_iterations, @@standard_compliant_cte */
/*M!110202 , @@block_encryption_mode, @@character_set_collations */
/*!50720 , @@block_encryption_mode */
/*!80011 , CURRENT_ROLE(), @@default_collation_for_utf8mb4, @@windowing_use_high_precision, @@cte_max_recursion_depth */
LIMIT 1`

const (
	inTransaction = "the connection is in a transaction"
	// No name or setting can hold this byte.
	separator = "\x00"
)

// A session holds the settings that bear on how a statement is read.
type session struct {
	mariaDB    bool
	version    int // 80400 for 8.4.0
	database   string
	foldsNames bool
	modes      []string
	// unicode is set if the server reads text as Go writes it.
	unicode    bool
	autoIsNull bool
}

func sessionOf(settings string) (session, error) {
	row := append(make([]string, atVersion), strings.Split(settings, separator)...)
	if len(row) < knownColumns {
		return session{}, errors.New("the session's identity is not that of a MySQL server")
	}
	s := session{
		mariaDB:    strings.Contains(row[atVersion], "MariaDB"),
		version:    versionNumber(row[atVersion]),
		database:   row[atDatabase],
		foldsNames: row[atFoldsNames] != "0",
		modes:      strings.Split(row[atMode], ","),
		unicode:    strings.HasPrefix(row[atClientCharset], "utf8") && row[atClientCharset] == row[atConnectionCharset],
		autoIsNull: isOn(row[atAutoIsNull]),
	}
	return s, nil
}

func versionNumber(version string) (number int) {
	var parts [3]int
	_, _ = fmt.Sscanf(version, "%d.%d.%d", &parts[0], &parts[1], &parts[2]) // What is missing counts as zero.
	for _, part := range parts {
		number = number*100 + part
	}
	return number
}

func isOn(value string) bool { return value != "0" && value != "OFF" }

func (s *session) hasMode(modes ...string) bool {
	return slices.ContainsFunc(modes, func(mode string) bool { return slices.Contains(s.modes, mode) })
}

// Identify takes one round trip on MariaDB. MySQL needs up to three: see unfitOnMySQL.
func (*dialect) Identify(ctx context.Context, conn query.Conn) (query.Identity, error) {
	rows, err := conn.Query(ctx, identityQuery)
	if err != nil || len(rows) != 1 || len(rows[0]) < knownColumns {
		return query.Identity{}, explainFailure(ctx, conn, err)
	}
	row := rows[0]
	identity := query.Identity{Settings: strings.Join(row[atVersion:], separator), Database: row[atDatabase]}
	s, err := sessionOf(identity.Settings)
	if err == nil {
		err = checkServer(row[atVersion])
	}
	if err != nil {
		return query.Identity{}, err
	}
	if identity.Unfit = s.unfit(row); identity.Unfit == "" && !s.mariaDB {
		identity.Unfit, err = unfitOnMySQL(ctx, conn, isOn(row[atInTransaction]))
	}
	return identity, err
}

func explainFailure(ctx context.Context, conn query.Conn, cause error) error {
	if rows, err := conn.Query(ctx, "SELECT VERSION() LIMIT 1"); err == nil && len(rows) == 1 && len(rows[0]) == 1 {
		if err := checkServer(rows[0][0]); err != nil {
			return err
		}
	}
	if cause == nil {
		cause = errors.New("the server does not answer as MySQL or MariaDB would")
	}
	return fmt.Errorf("reading the session's settings: %w", cause)
}

func checkServer(version string) error {
	for _, other := range []string{"TiDB", "Vitess", "PlanetScale", "OceanBase", "Dolt"} {
		if strings.Contains(strings.ToLower(version), strings.ToLower(other)) {
			return fmt.Errorf("the server is %s, which speaks MySQL's protocol but whose queries cannot be analysed; use MySQL or MariaDB", other)
		}
	}
	oldest := 50720
	if strings.Contains(version, "MariaDB") {
		oldest = 100304
	}
	if versionNumber(version) < oldest {
		return fmt.Errorf("the server's version is %q; queries can be analysed on MySQL from 5.7.20 and MariaDB from 10.3.4", version)
	}
	return nil
}

// In these, a byte such as that of a backslash or quote can stand for something else.
var ambiguousCharsets = []string{"big5", "cp932", "gb18030", "gbk", "sjis", "swe7"}

func (s *session) unfit(row []string) string {
	switch {
	case !isOn(row[atAutocommit]):
		return "autocommit is off, so the connection is always in a transaction"
	case s.mariaDB && isOn(row[atInTransaction]):
		return inTransaction
	case row[atIsolation] == "READ-UNCOMMITTED":
		return "the connection reads uncommitted data"
	case row[atTemporary] != "0":
		return "the connection has created a temporary table"
	case row[atAsOf] != "DEFAULT":
		return "the connection reads the past, as system_versioning_asof is set"
	case s.hasMode("ORACLE", "MSSQL"):
		return "sql_mode has ORACLE or MSSQL, whose grammars are not understood"
	case slices.Contains(ambiguousCharsets, row[atClientCharset]), slices.Contains(ambiguousCharsets, row[atResultsCharset]):
		return "the connection's character set reuses the bytes of ASCII; use utf8mb4"
	default:
		return ""
	}
}

// unfitOnMySQL makes do with counters that only SHOW gives. They count temporary
// tables with all others, and no variable says whether a transaction is open.
func unfitOnMySQL(ctx context.Context, conn query.Conn, readOnly bool) (string, error) {
	const counters = 5
	rows, err := conn.Query(ctx, `SHOW SESSION STATUS WHERE Variable_name IN
('Com_create_table', 'Com_begin', 'Com_commit', 'Com_rollback', 'Com_xa_start')`)
	if err != nil {
		return "", fmt.Errorf("reading the session's status: %w", err)
	}
	mayHaveBegun := false
	for _, row := range rows {
		switch {
		case len(row) != 2 || row[1] == "0":
		case row[0] == "Com_create_table":
			return "the connection has created a table, which may be a temporary one", nil
		default:
			mayHaveBegun = true // COMMIT AND CHAIN begins one too.
		}
	}
	if len(rows) != counters {
		return "the server does not say whether the connection has temporary tables", nil
	}
	if !mayHaveBegun {
		return "", nil
	}
	// This sets what holds anyway, and is refused inside a transaction.
	probe := "SET TRANSACTION READ WRITE"
	if readOnly {
		probe = "SET TRANSACTION READ ONLY"
	}
	const cantChangeCharacteristics = "1568"
	if _, err = conn.Query(ctx, probe); err == nil {
		return "", nil
	} else if strings.Contains(err.Error(), cantChangeCharacteristics) {
		return inTransaction, nil
	}
	return "", fmt.Errorf("asking whether a transaction is open: %w", err)
}
