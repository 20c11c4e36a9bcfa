package opcua

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

// chain is a certificate followed by those of its issuers. It is never empty.
type chain []*x509.Certificate

func (c chain) leaf() *x509.Certificate { return c[0] }

// publicKey may be called once checkUsable has passed.
func (c chain) publicKey() *rsa.PublicKey { return c.leaf().PublicKey.(*rsa.PublicKey) }

func (c chain) bytes() []byte {
	var der []byte
	for _, cert := range c {
		der = append(der, cert.Raw...)
	}
	return der
}

// checkUsable returns an error unless the leaf is in date and has a key that the policies allow.
func (c chain) checkUsable(now time.Time) error {
	leaf := c.leaf()
	key, ok := leaf.PublicKey.(*rsa.PublicKey)
	switch {
	case now.After(leaf.NotAfter):
		return fmt.Errorf("expired on %s; replace it", leaf.NotAfter.Format(time.DateOnly))
	case now.Before(leaf.NotBefore):
		return fmt.Errorf("is not valid before %s; check the clocks", leaf.NotBefore.Format(time.RFC3339))
	case !ok || key.N.BitLen() < 2048 || key.N.BitLen() > 4096:
		return errors.New("has no RSA key of 2048 to 4096 bits; replace it")
	}
	return nil
}

// parseChain parses certificates in DER form, one after another.
func parseChain(der []byte) (chain, error) {
	certs, err := x509.ParseCertificates(der)
	if err == nil && len(certs) == 0 {
		err = errors.New("there is none")
	}
	return certs, err
}

// readDER returns a DER file's content, or that of a PEM file's blocks whose type ends in kind.
func readDER(path, kind string) ([]byte, error) {
	data, err := os.ReadFile(path)
	block, rest := pem.Decode(data)
	if err != nil || block == nil {
		return data, err
	}
	var der []byte
	for ; block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, kind) {
			der = append(der, block.Bytes...)
		}
	}
	return der, nil
}

func readChain(path string) (chain, error) {
	der, err := readDER(path, "CERTIFICATE")
	if err != nil {
		return nil, err
	}
	c, err := parseChain(der)
	if err != nil {
		return nil, fmt.Errorf("%s holds no certificate in PEM or DER form: %w", path, err)
	}
	return c, nil
}

func readKey(path string) (*rsa.PrivateKey, error) {
	der, err := readDER(path, "PRIVATE KEY")
	if err != nil {
		return nil, err
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	parsed, _ := x509.ParsePKCS8PrivateKey(der)
	if key, ok := parsed.(*rsa.PrivateKey); ok {
		return key, nil
	}
	return nil, fmt.Errorf("%s holds no RSA private key; give one in PEM or DER form, without a passphrase", path)
}

// keyPair is a certificate and its private key.
type keyPair struct {
	chain chain
	key   *rsa.PrivateKey
}

// readKeyPair reads the files that the TOML table with the given name points to.
func readKeyPair(table, certFile, keyFile string) (*keyPair, error) {
	c, err := readChain(certFile)
	if err != nil {
		return nil, fmt.Errorf("%s.certificate: %w", table, err)
	}
	if err := c.checkUsable(time.Now()); err != nil {
		return nil, fmt.Errorf("%s.certificate: %s %w", table, certFile, err)
	}
	key, err := readKey(keyFile)
	if err != nil {
		return nil, fmt.Errorf("%s.key: %w", table, err)
	}
	if !key.PublicKey.Equal(c.publicKey()) {
		return nil, fmt.Errorf("%s.key: %s is not the key of %s; give the two files that were made together", table, keyFile, certFile)
	}
	return &keyPair{c, key}, nil
}

// applicationURI returns the URI that names the holder of cert, or "".
func applicationURI(cert *x509.Certificate) string {
	if len(cert.URIs) == 0 {
		return ""
	}
	return cert.URIs[0].String()
}
