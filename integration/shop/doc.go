// Package shop runs examples/shop as a user would: on each database, as a fleet
// with a sidecar and Redis, and in a browser.
package shop
