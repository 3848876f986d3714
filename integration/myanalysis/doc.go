// Package myanalysis tests what the query middleware makes of statements on a real MariaDB.
package myanalysis
