// Package relay carries changes between processes through NATS JetStream.
//
// [Subscribe] returns a feed of what a sidecar (freshet run) publishes, so that
// any number of services cost the database one log reader. With that feed, a
// cache's Invalidate also reaches the other services. [Deliver] hands the same
// changes to a [Target] outside the process, with retries and dead letters.
//
// The package knows no database. See docs/sidecar.md.
package relay
