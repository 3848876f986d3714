// Package journal keeps records on disk in an append-only log, which snapshots
// replace from time to time. It does not know what a record means, when a
// snapshot is due, or who else uses the folder: the caller creates and locks it.
//
// # Files
//
// A journal is the files NAME-000002.snapshot, NAME-000002.log,
// NAME-000003.log and so on, each with mode 0600. The number is the generation.
// A snapshot stands for all logs of earlier generations, so the journal's
// content is its newest snapshot followed by the logs from that generation on;
// with no snapshot, the logs start at 1. A snapshot has the further suffix .tmp
// until it is whole. One that is copied alone to an empty folder is a backup.
//
// # Format 1
//
// Integers are little-endian and checksums are CRC-32C. A file starts with a
// header of 24 bytes, whose layout later formats keep:
//
//	offset  size
//	     0     7  "FRESHET"
//	     7     1  'L' in a log, 'S' in a snapshot
//	     8     2  the format, 1
//	    10     2  Options.Version
//	    12     8  the generation, as in the file's name
//	    20     4  the checksum of bytes 0 to 19
//
// One frame for each record follows:
//
//	offset  size
//	     0     4  n, the record's length, at most 1<<30
//	     4     4  the checksum of the record
//	     8     4  the checksum of bytes 0 to 7
//	    12     n  the record
//
// A snapshot ends with the first 12 bytes of a frame in which n is 0xFFFFFFFF
// and the next field is the number of records, modulo 1<<32. A log has no end
// marker.
//
// # Torn tails
//
// A crash can leave the end of a log unfinished: cut short, or with zeros for
// what was not written. Open cuts off a frame, or rewrites a header, that the
// file ends within. It does the same if a header, a frame's first 12 bytes or a
// record fails its checksum, ends in a zero or holds 512 in a row, and has
// nothing but zeros after it. In both cases no later log may be longer than a
// header. Any other fault is damage, in the last record too.
package journal
