package config

import (
	"strings"

	"plantctl/internal/tomlfile"
)

// Number returns the value of a numeric key, written as for --set.
func (f *File) Number(key string) (tomlfile.Number, error) {
	if strings.HasPrefix(key, "sim.model.") && f.Sim.Model == nil {
		key = strings.TrimPrefix(key, "sim.") // the rig is the controller's model
	}
	return tomlfile.Lookup(f, key)
}
