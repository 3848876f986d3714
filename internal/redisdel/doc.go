// Package redisdel deletes the keys of someone else's Redis cache when the rows
// behind them change. A template says how a row's key is written; the package
// knows nothing of the values, nor of the queue that calls it.
//
// A row whose columns are all known costs one UNLINK for each key. Any other
// change is a SCAN of every primary for the keys that fit the template.
package redisdel
