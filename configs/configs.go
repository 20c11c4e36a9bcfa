// Package configs holds the shipped configurations and scenarios, the systemd
// unit, the PLC's side of the handshake, and alert rules for Prometheus.
package configs

import (
	"embed"
	"io/fs"
)

//go:embed *.toml scenarios plantctl.service handshake.st alerts.yml
var files embed.FS

// Files returns the shipped files: NAME.toml for each configuration,
// scenarios/RIG/NAME.toml for each scenario, plantctl.service, handshake.st and alerts.yml.
func Files() fs.FS { return files }
