// Package fleetrig runs sidecars and services as real processes under write load,
// and judges every read of every service against the database's history.
//
// A service is the test binary, started again: TestMain must call [Main]. The
// writers run in the test, and note when each version was acknowledged. A service
// reports each read with the time at which its Get began, on the machine's
// monotonic clock, so that one that was frozen meanwhile is judged fairly.
//
// Rows are of three sorts. Hot ones are written and read all the time, and show
// a Sync or a hit that is late. But their next write hides a lost change, so
// slow ones are written seldom and read only by an audit. Cold ones never
// change: whether an audit has to load them tells whether entries were kept.
//
// The package injects no fault. Tests do, with package servers. One that has a
// load and a judge of its own needs only [StartSidecar] and [StartChild].
package fleetrig
