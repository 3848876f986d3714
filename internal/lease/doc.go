// Package lease lets one of several processes do a job, by a key in JetStream.
//
// Every write of the key names the revision that it replaces, so one process at
// most can renew it. No clocks are compared: a candidate takes a lease that it
// has itself seen unchanged for five seconds, and the holder stops after four.
package lease
