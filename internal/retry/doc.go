// Package retry delivers each change of a database's log to a delete target
// outside the process, and loses none: a delete that fails waits in a stream of
// retries, and after its last try in a stream of dead letters.
//
// Deletes may be repeated and come in any order. The package knows no target,
// and docs/targets.md describes its streams and formats.
package retry
