//go:build !unix

package outbox

import "net"

func offerTo(net.Conn) func([]byte) int { return offerNothing }
