package embedded

import (
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// DefaultAddress is where NATS clients look by default.
var DefaultAddress = Address{host: "127.0.0.1", port: 4222}

// An Address says where the server listens, and what clients must know to get in.
type Address struct {
	host                  string
	port                  int
	user, password, token string
}

// ParseAddress reads host:port, with user:password@ or token@ before it unless
// the host is loopback. Port 0 is any free one. Its errors quote no part of text.
func ParseAddress(text string) (Address, error) {
	malformed := errors.New("expected host:port, user:password@host:port or token@host:port; percent-encode any punctuation in a secret")
	parsed, err := url.Parse("nats://" + strings.TrimPrefix(text, "nats://"))
	if err != nil || parsed.Path+parsed.RawQuery+parsed.Fragment != "" {
		return Address{}, malformed
	}
	port, err := strconv.ParseUint(parsed.Port(), 10, 16)
	if err != nil {
		return Address{}, malformed
	}
	a := Address{host: parsed.Hostname(), port: int(port)}
	if password, paired := parsed.User.Password(); !paired {
		a.token = parsed.User.Username()
	} else if a.user, a.password = parsed.User.Username(), password; a.user == "" || password == "" {
		return Address{}, malformed
	}
	if !a.isLoopback() && a.password == "" && a.token == "" {
		return Address{}, errors.New("whoever reaches this address could read and forge changes; " +
			"put user:password@ or token@ before it, or listen on 127.0.0.1")
	}
	return a, nil
}

func (a Address) isLoopback() bool {
	ip, err := netip.ParseAddr(a.host)
	return a.host == "localhost" || err == nil && ip.IsLoopback()
}

// String leaves out the secrets.
func (a Address) String() string { return net.JoinHostPort(a.host, strconv.Itoa(a.port)) }
