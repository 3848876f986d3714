// Package resp checks the engine's listener against a real Redis, and with real clients.
package resp
