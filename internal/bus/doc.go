// Package bus is one database's place in NATS: the connection, the names of its
// subjects and streams, its catalogs, and reading its stream without a silent gap.
// Services, the sidecar and delete targets all stand on it.
package bus
