// Package pganalysis tests what the query middleware makes of PostgreSQL's statements, on a real server.
package pganalysis
