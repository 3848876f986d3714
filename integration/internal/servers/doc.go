// Package servers starts private PostgreSQL, MariaDB, NATS and Redis servers and
// Freshet's own programs for tests, and breaks them on request. Each server
// listens on loopback only, lives in a temporary folder, and ends with the test
// binary however that ends.
//
// A test whose server is not installed is skipped, unless
// FRESHET_REQUIRE_SERVERS is 1: then it fails.
package servers
