// Package querybench measures pgxcache and sqlcache beside the bare drivers, over
// TCP on loopback. It has no tests; its benchmark prints Markdown tables.
package querybench
