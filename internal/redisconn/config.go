package redisconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/redis/rueidis"
)

const (
	defaultDialTimeout = 2 * time.Second
	// defaultReplyTimeout is how long a server may be silent before its
	// connection is given up.
	defaultReplyTimeout = 5 * time.Second
	// topologyInterval bounds how long a failover goes unnoticed when nothing
	// announces it, as when the old primary hangs.
	topologyInterval = 5 * time.Second
	maxRedirections  = 8
	bufferBytes      = 32 << 10
	// queueLength is the number of commands that one connection has under way.
	queueScale  = 10
	queueLength = 1 << queueScale
)

// A Config says where Redis is and how to log in. [Parse] makes one.
type Config struct {
	network      string
	addrs        []string
	masterName   string
	db           int
	login        login
	sentinel     login
	clientName   string
	resp2        bool
	dialTimeout  time.Duration
	replyTimeout time.Duration
	tls          *tls.Config
}

// A login keeps its password behind a pointer, where fmt does not look even if
// the Config is an unexported field of what it prints.
type login struct {
	user     string
	password *string
}

func (l login) secret() string {
	if l.password == nil {
		return ""
	}
	return *l.password
}

// String returns a URL without credentials, for messages.
func (c Config) String() string {
	if c.network == "unix" {
		return "unix://" + c.addrs[0]
	}
	text := "redis://"
	if c.tls != nil {
		text = "rediss://"
	}
	text += strings.Join(c.addrs, ",")
	if c.db != 0 {
		text += "/" + strconv.Itoa(c.db)
	}
	if c.masterName != "" {
		text += "?master_set=" + url.QueryEscape(c.masterName)
	}
	return text
}

// option returns the client's options. It calls dialing before each new connection.
func (c Config) option(dialing func()) rueidis.ClientOption {
	dialer := net.Dialer{Timeout: c.dialTimeout, KeepAlive: time.Second}
	return rueidis.ClientOption{
		InitAddress: c.addrs,
		Username:    c.login.user,
		Password:    c.login.secret(),
		SelectDB:    c.db,
		ClientName:  c.clientName,
		AlwaysRESP2: c.resp2,
		TLSConfig:   c.tls,
		Dialer:      dialer,
		DialCtxFn: func(ctx context.Context, addr string, dialer *net.Dialer, _ *tls.Config) (net.Conn, error) {
			dialing()
			return c.dial(ctx, addr, dialer)
		},
		Sentinel: rueidis.SentinelOption{
			MasterSet: c.masterName, Username: c.sentinel.user, Password: c.sentinel.secret(),
			ClientName: c.clientName, Dialer: dialer, TopologyRefreshInterval: topologyInterval,
		},
		ClusterOption:       rueidis.ClusterOption{ShardsRefreshInterval: topologyInterval, MaxMovedRedirections: maxRedirections},
		ForceSingleClient:   c.network == "unix",
		ConnWriteTimeout:    c.replyTimeout,
		DisableCache:        true,
		DisableRetry:        true,
		RingScaleEachConn:   queueScale,
		ReadBufferEachConn:  bufferBytes,
		WriteBufferEachConn: bufferBytes,
	}
}

func (c Config) dial(ctx context.Context, addr string, dialer *net.Dialer) (net.Conn, error) {
	if c.tls == nil {
		return dialer.DialContext(ctx, c.network, addr)
	}
	config := c.tls.Clone()
	config.ServerName = cmp.Or(config.ServerName, c.serverName(addr))
	return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, c.network, addr)
}
