// Package fleet tests the promises through the sidecar, with real processes under
// write load, while sidecars, NATS, Redis, services and the database fail.
//
// The scenarios of one test share a fleet and run in order, but each also runs
// alone. With -v they log their figures, and -sidecar.race checks the sidecar too.
package fleet
