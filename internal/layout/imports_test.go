package layout

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// layers is the table of packages in docs/architecture.md. A package may import from
// its own layer and from later ones. Tests may import anything.
var layers = []string{"cmd", "internal", "configs", "sim", "controller", "mpc", "pid", "estimator", "plant"}

func layerOf(dir string) int {
	top, _, _ := strings.Cut(dir, "/")
	return slices.Index(layers, top)
}

// rigsAndProtocols start the import paths that the controller may not reach.
var rigsAndProtocols = []string{module + "sim", module + "mpc/batch/", module + "plant/opcua", "github.com/gopcua/"}

func (f folder) imports() (paths []string) {
	for _, file := range f.code {
		for _, spec := range file.Imports {
			paths = append(paths, strings.Trim(spec.Path.Value, `"`))
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func (all tree) importFaults() (faults []string) {
	for _, dir := range slices.Sorted(maps.Keys(all)) {
		if layerOf(dir) < 0 {
			faults = append(faults, dir+" is in no layer")
		}
		for _, path := range all[dir].imports() {
			if to, ours := strings.CutPrefix(path, module); ours && layerOf(to) < layerOf(dir) {
				faults = append(faults, dir+" imports "+to+", which is above it")
			}
		}
	}
	reached := []string{"controller"}
	for i := 0; i < len(reached); i++ {
		for _, path := range all[reached[i]].imports() {
			if slices.ContainsFunc(rigsAndProtocols, func(start string) bool { return strings.HasPrefix(path, start) }) {
				faults = append(faults, "the controller reaches "+path+" from "+reached[i])
			} else if to, ours := strings.CutPrefix(path, module); ours && !slices.Contains(reached, to) {
				reached = append(reached, to)
			}
		}
	}
	return faults
}

func TestImportsRunDownTheTable(t *testing.T) { wantFaults(t, repository(t).importFaults()) }

func TestWrongImportsAreFound(t *testing.T) {
	wantFaults(t, madeUp(t,
		"controller/a.go", `package controller; import ("plantctl/mpc/batch"; "plantctl/mpc/batch/acoustic"; "plantctl/pid")`,
		"controller/a_test.go", `package controller; import "plantctl/sim"`,
		"pid/a.go", `package pid; import ("plantctl/mpc"; "plantctl/plant/opcua")`,
		"util/a.go", `package util`,
	).importFaults(),
		"pid imports mpc, which is above it",
		"util is in no layer",
		"the controller reaches plantctl/mpc/batch/acoustic from controller",
		"the controller reaches plantctl/plant/opcua from pid",
	)
}
