// Package tierfaults tests the promises with the shared tier on, while Redis, its
// replicas, the sidecar and NATS fail under a fleet of processes and write load.
//
// Busy services reload a changed row at once and overwrite its entry, which hides
// a lost delete. So each scenario also holds a trial: entries that are put into
// Redis, made stale, and left alone until one chosen service reads them.
//
// The scenarios of one test share a fleet and run in order, but each also runs
// alone. With -v they log their figures.
package tierfaults
