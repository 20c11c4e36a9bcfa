// Package configs holds the shipped configurations and scenarios.
package configs

import (
	"embed"
	"io/fs"
)

//go:embed *.toml scenarios
var files embed.FS

// Files returns the shipped files: NAME.toml for each configuration, and
// scenarios/RIG/NAME.toml for each scenario.
func Files() fs.FS { return files }
