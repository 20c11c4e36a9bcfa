// Package configs holds the shipped configurations and scenarios, the systemd
// unit, and the PLC's side of the handshake.
package configs

import (
	"embed"
	"io/fs"
)

//go:embed *.toml scenarios plantctl.service handshake.st
var files embed.FS

// Files returns the shipped files: NAME.toml for each configuration,
// scenarios/RIG/NAME.toml for each scenario, plantctl.service and handshake.st.
func Files() fs.FS { return files }
