// Package redistier puts Redis between a cache's own memory and its loaders, so
// that a fleet loads each value once and a new process starts warm. Hand the
// result of [Open] to cache.Options.Shared.
//
// The client's feed must come from package relay, and the sidecar must run with
// --redis. All the cache's promises hold whatever Redis loses or fails to do, and
// no Get fails because of it. See docs/shared-tier.md.
package redistier
