// Package quickstart runs examples/quickstart and examples/middleware as a user
// would, on each database.
package quickstart
