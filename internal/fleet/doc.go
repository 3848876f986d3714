// Package fleet is what a cache and the relay say to each other beyond
// binlog.Feed: invalidations that services pass on, and places in their common
// stream. It knows nothing of NATS, and keeps all this out of the public API.
package fleet
