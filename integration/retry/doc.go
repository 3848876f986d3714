// Package retry tests the delivery of deletes to targets on real NATS servers.
package retry
