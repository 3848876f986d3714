// Package relay tests services and sidecars that run in one process, around a real NATS server.
package relay
