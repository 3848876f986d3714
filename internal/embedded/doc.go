// Package embedded runs a NATS server with JetStream inside the process. It
// knows nothing of the streams that are kept there.
package embedded
