// Package feedbench measures the PostgreSQL and MariaDB feeds beside bare loops
// that only read and decode the same log, and the sidecar beside the feeds. It
// has no tests; its benchmarks print Markdown tables.
package feedbench
