// Package tier tests the shared tier on real Redis and NATS servers, with the
// sidecar and the services in the test's own process. Package tierfaults has
// the faults that take separate processes and several Redis servers.
package tier
