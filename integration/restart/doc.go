// Package restart tests warm restarts on real databases, and through the relay.
package restart
