// Package command carries out Redis's commands on a store and its cached rows.
// It takes parsed requests and fills a buffer with replies, and knows nothing of
// sockets.
//
// A handler checks its arguments and its keys' types in the order in which Redis
// 7.0 does, so that a request with two faults gets the same error.
package command
