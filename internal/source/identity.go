package source

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Product returns "postgres", or "mysql" for MySQL and MariaDB.
func (s *Source) Product() string {
	if s.product == productPostgres {
		return "postgres"
	}
	return "mysql"
}

// Database returns the name of the DSN's database, if it has one. Before a Check
// has passed it must not be shown: in a malformed DSN it may be part of the password.
func (s *Source) Database() string {
	if s.product == productPostgres {
		config, err := pgconn.ParseConfig(s.dsn)
		if err != nil {
			return ""
		}
		return cmp.Or(config.Database, config.User)
	}
	if mysqlURL.MatchString(s.dsn) {
		parsed, err := url.Parse(s.dsn)
		if err != nil {
			return ""
		}
		return strings.TrimPrefix(parsed.Path, "/")
	}
	escaped, _, _ := strings.Cut(s.dsn[strings.LastIndexByte(s.dsn, '/')+1:], "?")
	name, _ := url.PathUnescape(escaped) // as the driver does; the feed refuses what this cannot read
	return name
}
