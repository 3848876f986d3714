// Package daemon puts a sidecar's process together: the source, NATS, the delete
// target and the endpoints, started and stopped in order. It reads no flags.
package daemon
