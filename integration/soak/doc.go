// Package soak runs services, sidecars, NATS, Redis and a database as separate
// processes under mixed load, breaks them at random, and holds every read against
// the history of the writes. docs/soak.md says how to run it and what it checks.
package soak
