package redisconn

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

var (
	tcpScheme = regexp.MustCompile(`^(?:redis|valkey)(s?)(?:[+-](sentinel|cluster))?$`)
	hostName  = regexp.MustCompile(`^[\w.-]*$`)

	// The cause is left out, since net/url quotes what it cannot read.
	errSyntax = errors.New("it cannot be read; write redis://user:password@host:port/db, " +
		"and percent-encode any of %/?#&;@ in a password")
)

// Parse reads a URL in one of the forms that the package's comment lists, and
// the certificate files that it names.
func Parse(rawURL string) (Config, error) {
	p := parser{Config: Config{network: "tcp", dialTimeout: defaultDialTimeout, replyTimeout: defaultReplyTimeout}}
	if err := p.parse(strings.TrimSpace(rawURL)); err != nil {
		return Config{}, fmt.Errorf("redis URL: %w", err)
	}
	return p.Config, nil
}

type parser struct {
	Config
	tlsSettings tlsSettings
	hosts       []string
}

func (p *parser) parse(rawURL string) error {
	u, err := p.split(rawURL)
	if err != nil {
		return err
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return errSyntax
	}
	if password, _ := u.User.Password(); query.Has("master_name") && !strings.HasSuffix(u.Scheme, "sentinel") {
		p.sentinel = login{u.User.Username(), &password}
	} else {
		p.login = login{u.User.Username(), &password}
	}
	var secure bool
	switch scheme := tcpScheme.FindStringSubmatch(u.Scheme); {
	case scheme != nil:
		secure = scheme[1] == "s"
		err = p.readTCP(u, query, scheme[2] == "sentinel")
	case u.Scheme == "unix", u.Scheme == "redis+unix":
		err = p.readUnix(u, query)
	default:
		err = errors.New("the scheme is unknown; use redis, rediss, redis+sentinel, rediss+sentinel or unix")
	}
	switch {
	case err != nil:
		return err
	case p.masterName == "" && (p.sentinel.user != "" || p.sentinel.secret() != ""):
		return errors.New("it has credentials for sentinels but does not name their primary; add master_set=NAME")
	case secure:
		p.tls, err = p.tlsSettings.load()
	case p.tlsSettings != tlsSettings{}:
		err = errors.New("it has parameters for TLS but its scheme is not encrypted; use rediss://")
	}
	return err
}

// split takes the hosts out, since net/url reads only one.
func (p *parser) split(rawURL string) (*url.URL, error) {
	scheme, rest, found := strings.Cut(rawURL, "://")
	if !found || strings.Contains(rest, "#") {
		return nil, errSyntax
	}
	end := strings.IndexAny(rest+"/", "/?")
	start := strings.LastIndexByte(rest[:end], '@') + 1
	p.hosts = strings.Split(rest[start:end], ",")
	u, err := url.Parse(scheme + "://" + rest[:start] + "host" + rest[end:])
	if err != nil {
		return nil, errSyntax
	}
	return u, nil
}

func (p *parser) readUnix(u *url.URL, query url.Values) error {
	if err := p.readParameters(query, u.RawQuery); err != nil {
		return err
	}
	if len(p.hosts) > 1 || p.hosts[0] != "" || u.Path == "" || p.masterName != "" {
		return errors.New("a socket takes a path and no host or primary's name; write unix:///path/to/redis.sock")
	}
	p.network, p.addrs = "unix", []string{u.Path}
	return nil
}

func (p *parser) readTCP(u *url.URL, query url.Values, sentinel bool) error {
	if strings.Contains(u.Path, "@") {
		return errSyntax // a password with a slash
	}
	db, defaultPort := strings.Trim(u.Path, "/"), "6379"
	if sentinel {
		defaultPort = "26379"
		if !query.Has("master_set") && !query.Has("master_name") {
			p.masterName, db, _ = strings.Cut(db, "/")
		}
	}
	if db != "" {
		if err := setNumber(&p.db, db); err != nil {
			return fmt.Errorf("the database after the host %w", err)
		}
	}
	if err := p.readParameters(query, u.RawQuery); err != nil {
		return err
	}
	if sentinel && p.masterName == "" {
		return errors.New("it does not name the sentinels' primary; write redis+sentinel://host1,host2/NAME")
	}
	defaultHost := "localhost"
	for i, written := range p.hosts {
		host, port, ok := splitHostPort(written)
		if !ok || written == "" && len(p.hosts) > 1 {
			return fmt.Errorf("address %d: %w", i+1, errSyntax)
		}
		if i == 0 {
			defaultHost = cmp.Or(host, defaultHost)
		}
		p.addrs = append(p.addrs, net.JoinHostPort(cmp.Or(host, defaultHost), cmp.Or(port, defaultPort)))
	}
	return nil
}

// splitHostPort lets either part be left out.
func splitHostPort(written string) (host, port string, ok bool) {
	host, port, err := net.SplitHostPort(written)
	if err != nil {
		if host, port, err = net.SplitHostPort(written + ":"); err != nil {
			return "", "", false
		}
	}
	if n, err := strconv.ParseUint(port, 10, 16); port != "" && (err != nil || n == 0) {
		return "", "", false
	}
	return host, port, hostName.MatchString(host) || net.ParseIP(host) != nil
}
