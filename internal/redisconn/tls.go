package redisconn

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
)

// tlsSettings are the URL's parameters for TLS.
type tlsSettings struct {
	caFile, certFile, keyFile string
	serverName                string
	skipVerify                bool
}

func (s tlsSettings) load() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: s.serverName, InsecureSkipVerify: s.skipVerify}
	if s.caFile != "" {
		pem, err := os.ReadFile(s.caFile)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, errors.New("ca_file holds no certificate; it must be in PEM format")
		}
	}
	if (s.certFile == "") != (s.keyFile == "") {
		return nil, errors.New("cert_file and key_file go together; give both")
	}
	if s.certFile == "" {
		return config, nil
	}
	// Reading the files for each connection picks up a renewed certificate.
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		cert, err := tls.LoadX509KeyPair(s.certFile, s.keyFile)
		if err != nil {
			return nil, fmt.Errorf("cert_file and key_file: %w", err)
		}
		return &cert, nil
	}
	_, err := config.GetClientCertificate(nil)
	return config, err
}

// serverName returns the name that the certificate of addr must hold. Sentinels
// and Cluster nodes mostly announce each other by IP address, while their
// certificates hold the name in the URL.
func (c Config) serverName(addr string) string {
	host, _, _ := net.SplitHostPort(addr)
	first, _, _ := net.SplitHostPort(c.addrs[0])
	if net.ParseIP(host) != nil && net.ParseIP(first) == nil && !slices.Contains(c.addrs, addr) {
		return first
	}
	return host
}
