package opcua

import (
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// trust decides whether a certificate is the PLC's.
type trust struct {
	pinned *x509.Certificate // if nil, dir decides
	dir    string            // read at each attempt, so that trusting a server needs no restart
	uri    string
}

func loadTrust(s *Security) (trust, error) {
	t := trust{dir: s.TrustDir, uri: s.ServerURI}
	if s.ServerCertificate != "" {
		c, err := readChain(s.ServerCertificate)
		if err != nil {
			return t, fmt.Errorf("opcua.security.server_certificate: %w", err)
		}
		t.pinned = c.leaf()
		return t, nil
	}
	_, err := t.listed()
	return t, err
}

// listed returns the certificates in the trust directory.
func (t trust) listed() ([]*x509.Certificate, error) {
	entries, err := os.ReadDir(t.dir)
	if err != nil {
		return nil, fmt.Errorf("opcua.security.trust_dir: %w; `plantctl cert trust` puts the server's certificate there", err)
	}
	var certs []*x509.Certificate
	for _, e := range entries {
		if e.IsDir() || !slices.Contains([]string{".pem", ".der", ".crt", ".cer"}, strings.ToLower(filepath.Ext(e.Name()))) {
			continue
		}
		c, err := readChain(filepath.Join(t.dir, e.Name()))
		if err != nil {
			return nil, fmt.Errorf("opcua.security.trust_dir: %w; remove the file", err)
		}
		certs = append(certs, c...)
	}
	return certs, nil
}

// verify parses what a server presents and returns it if it is to be trusted at the given time.
func (t trust) verify(der []byte, now time.Time) (chain, error) {
	c, err := parseChain(der)
	if err != nil {
		return nil, fmt.Errorf("the server's certificate cannot be read: %w", err)
	}
	leaf := c.leaf()
	switch err = c.checkUsable(now); {
	case err != nil:
	case t.uri != "" && applicationURI(leaf) != t.uri:
		err = fmt.Errorf("is for %q, not for %q as opcua.security.server_uri says", applicationURI(leaf), t.uri)
	case t.pinned == nil:
		err = t.checkListed(c, now)
	case !leaf.Equal(t.pinned):
		err = errors.New("is not trusted: opcua.security.server_certificate is another; replace that file if the PLC shows this fingerprint")
	}
	if err != nil {
		return nil, fmt.Errorf("the server's certificate (%s, SHA-256 %s) %w", leaf.Subject, fingerprint(leaf), err)
	}
	return c, nil
}

func (t trust) checkListed(c chain, now time.Time) error {
	listed, err := t.listed()
	if err != nil {
		return fmt.Errorf("cannot be checked: %w", err)
	}
	if slices.ContainsFunc(listed, c.leaf().Equal) {
		return nil
	}
	opt := x509.VerifyOptions{
		Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(),
		CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, cert := range listed {
		opt.Roots.AddCert(cert)
	}
	for _, cert := range c[1:] {
		opt.Intermediates.AddCert(cert)
	}
	_, err = c.leaf().Verify(opt)
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return errors.New("is not trusted: the certificate of its issuer is out of date; replace that")
	} else if err != nil {
		return fmt.Errorf("is not trusted by %s (%w); if the PLC shows this fingerprint, add it with `plantctl cert trust`", t.dir, err)
	}
	return nil
}
