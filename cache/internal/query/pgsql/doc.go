// Package pgsql is the dialect of PostgreSQL 14 and later. It has no parser and
// knows no driver: the server compiles a statement as the body of a temporary
// function, in a transaction that is rolled back, and shows the tree that it made,
// with every name, operator, cast and type resolved.
package pgsql
