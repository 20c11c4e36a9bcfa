package config

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"plantctl/configs"
)

// Shipped returns the names of the shipped configurations.
func Shipped() []string { return shippedNames(".") }

// ShippedText returns a shipped configuration as written.
func ShippedText(name string) ([]byte, error) {
	if !slices.Contains(Shipped(), name) {
		return nil, fmt.Errorf("%s is not a shipped configuration; use one of %s", name, strings.Join(Shipped(), ", "))
	}
	return fs.ReadFile(configs.Files(), name+".toml")
}

func shippedNames(dir string) []string {
	names, _ := fs.Glob(configs.Files(), path.Join(dir, "*.toml"))
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".toml")
	}
	slices.Sort(names)
	return names
}

// ShippedScenario returns one of the rig's shipped scenarios as written.
func (f *File) ShippedScenario(name string) ([]byte, error) {
	return fs.ReadFile(configs.Files(), path.Join("scenarios", f.Sim.Rig, name+".toml"))
}
