// Package shared is what a cache and its shared tier say to each other:
// dependencies in a form that means the same in every process, and the [Tier]
// interface. It knows nothing of Redis, and keeps all this out of the public API.
package shared
