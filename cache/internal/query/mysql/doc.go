// Package mysql is the query middleware's dialect for MySQL and MariaDB. It parses
// a statement with TiDB's parser, asks the server what its names mean, and lowers
// it to the tree of package pin. It knows no driver, and nothing of what is watched.
package mysql
