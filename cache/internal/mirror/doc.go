// Package mirror keeps a copy of a client's values on disk, and brings it back
// after a restart. docs/restart.md has the format.
//
// One rule holds after every record: an entry on disk is current as of the
// position on disk, and no Invalidate that has returned names it. So every entry
// on disk has a twin in memory, which the feed drops as it does any other, and
// whatever ends the twin is written before the position is. A twin that is read
// for writing may end before its record is in the log, so that record repeats
// all that was written meanwhile.
//
// After a restart the twins wait on a shelf, still encoded, until their cache is
// created. The package knows nothing of values or loaders, and leaves it to the
// client to serve nothing before a barrier has passed.
package mirror
