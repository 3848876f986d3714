// Package tier is the shared tier in Redis: [Session] is a service's side of it,
// and [Keeper] the sidecar's.
//
// Redis may lose any key, or go back in time, so each key states something that
// stays true whatever happens to the others. Time is the stamp of a place in the
// relay's stream.
//
//   - An entry: "this value was current at stamp V, and has these dependencies".
//   - A token, for one value of one column: "no such row has changed after stamp B,
//     up to my partition's mark". The sidecar deletes tokens and moves the mark in
//     one script, and both are in one hash slot, so they go back together.
//   - The summary: "up to stamp W, these are the last changes that were wider than a row".
//
// A service adds what it has itself read from the stream, and uses an entry only
// if the statements together cover all the time from V to its own place.
package tier
