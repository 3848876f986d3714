// Package follow holds what all feeds share: their life cycle, reconnection,
// waiting for progress, and collecting changes in bounded memory.
package follow
