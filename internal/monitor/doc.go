// Package monitor serves a sidecar's health and metrics over HTTP. It asks
// neither the database nor NATS: a request costs only a look at memory.
package monitor
