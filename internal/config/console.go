package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"path/filepath"
)

// Console says where the daemon's console and API listen.
type Console struct {
	Listen string `toml:"listen"`
	// Certificate and Key are PEM files that turn TLS on.
	Certificate string `toml:"certificate"`
	Key         string `toml:"key"`
}

// resolve checks the TLS files' names, and makes those that are relative start from dir.
func (c *Console) resolve(dir string) error {
	if (c.Certificate == "") != (c.Key == "") {
		return errors.New("console.certificate: TLS needs both certificate and key; give both or neither")
	}
	for _, path := range []*string{&c.Certificate, &c.Key} {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
	return nil
}

// ConsoleCertificate loads the console's certificate and key. It returns nil without TLS.
func (f *File) ConsoleCertificate() (*tls.Certificate, error) {
	if f.Console.Certificate == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(f.Console.Certificate, f.Console.Key)
	if err != nil {
		return nil, f.Blame(fmt.Errorf("console.certificate: %w; give a certificate and its key as PEM files", err))
	}
	return &certificate, nil
}
