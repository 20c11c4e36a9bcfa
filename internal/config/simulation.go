package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"plantctl/configs"
	"plantctl/internal/textfile"
	"plantctl/internal/tomlfile"
	chamber "plantctl/mpc/batch/acoustic"
	"plantctl/plant/model"
	"plantctl/sim"
	"plantctl/sim/acoustic"
	"plantctl/sim/diafiltration"
	"plantctl/sim/filteraid"
	"plantctl/sim/separator"
	"plantctl/sim/ultrafiltration"
)

// Simulation says what stands in for the plant.
type Simulation struct {
	Rig      string `toml:"rig"`
	Scenario string `toml:"scenario"` // the default one
	sim.Config
	// Expect adds this configuration's own expectations to scenarios, by name.
	Expect []Expectations `toml:"expect"`

	Separator       separator.Parameters       `toml:"separator"`
	Ultrafiltration ultrafiltration.Parameters `toml:"ultrafiltration"`
	Acoustic        chamber.Chamber            `toml:"acoustic"`
	Diafiltration   diafiltration.Parameters   `toml:"diafiltration"`
	FilterAid       filteraid.Parameters       `toml:"filter_aid"`
	Model           *model.Spec                `toml:"model"` // of a linear rig; the controller's if left out
}

func defaultSimulation() Simulation {
	return Simulation{Separator: separator.Default(), Ultrafiltration: ultrafiltration.Default()}
}

// Expectations are bounds on the scores of one scenario.
type Expectations struct {
	Name   string            `toml:",name"`
	Bounds []sim.Expectation `toml:",value"`
}

// Scenario is a scenario and where it came from.
type Scenario struct {
	Name string `toml:",name"`
	sim.Scenario
	source string // its file; empty if it is inside the configuration
}

// NewRig returns the configured rig at its start.
func (f *File) NewRig() (sim.Rig, error) {
	var rig sim.Rig
	var err error
	key := "sim." + f.Sim.Rig
	switch f.Sim.Rig {
	case "separator":
		rig, err = separator.New(f.Sim.Separator)
	case "ultrafiltration":
		rig, err = ultrafiltration.New(f.Sim.Ultrafiltration)
	case "acoustic":
		rig, err = acoustic.New(f.Sim.Acoustic)
	case "diafiltration":
		if f.Diafiltration == nil {
			return nil, f.Blame(errors.New("diafiltration: missing; the simulated rig takes its membrane and its batch from that table"))
		}
		rig, err = diafiltration.New(f.Diafiltration, f.Sim.Diafiltration)
	case "filter_aid":
		rig, err = filteraid.New(f.Sim.FilterAid)
	case "linear":
		spec := cmp.Or(f.Sim.Model, f.Model)
		if key = "sim.model"; spec == nil {
			return nil, f.Blame(errors.New("sim.model: missing; a linear rig needs [sim.model] or [model]"))
		} else if spec == f.Model {
			key = "model"
		}
		rig, err = sim.NewLinear(spec, f.Period)
	default:
		return nil, f.Blame(fmt.Errorf(`sim.rig: is %q; to simulate, use "separator", "ultrafiltration", "acoustic", "diafiltration", "filter_aid", or "linear" for a model of your own`, f.Sim.Rig))
	}
	if err != nil {
		return nil, f.Blame(fmt.Errorf("%s.%w", key, err))
	}
	return rig, nil
}

// Setup returns a simulation of a scenario, with a rig of its own.
func (f *File) Setup(s *Scenario, seed uint64) (sim.Setup, error) {
	rig, err := f.NewRig()
	return sim.Setup{Controller: &f.Config, Config: f.Sim.Config, Rig: rig, Scenario: &s.Scenario, Seed: seed}, err
}

// NewLoop returns the closed loop of a scenario, ready to run.
func (f *File) NewLoop(s *Scenario, seed uint64) (*sim.Loop, error) {
	setup, err := f.Setup(s, seed)
	if err != nil {
		return nil, err
	}
	loop, err := sim.NewLoop(setup)
	return loop, f.BlameSimulation(s, err)
}

// CheckSimulation checks the rig with the default scenario, with those inside
// the configuration, and with those that it has expectations of.
func (f *File) CheckSimulation() error {
	var names []string
	if f.Sim.Scenario != "" {
		names = append(names, "")
	}
	for _, s := range f.Scenarios {
		names = append(names, s.Name)
	}
	for _, e := range f.Sim.Expect {
		names = append(names, e.Name)
	}
	if _, err := f.NewLoop(Idle(), 0); err != nil {
		return err
	}
	for _, name := range names {
		s, err := f.Scenario(name)
		if err != nil {
			return err
		}
		if _, err := f.NewLoop(s, 0); err != nil {
			return err
		}
	}
	return nil
}

// Idle returns a scenario in which nothing happens for a day.
func Idle() *Scenario {
	return &Scenario{Name: "idle", Scenario: sim.Scenario{Duration: 24 * time.Hour}}
}

// BlameSimulation is Blame for an error that may lie in the scenario.
func (f *File) BlameSimulation(s *Scenario, err error) error {
	switch _, inScenario := errors.AsType[sim.ScenarioError](err); {
	case !inScenario:
		return f.Blame(err)
	case s.source == "":
		return f.Blame(fmt.Errorf("scenarios.%s.%w", s.Name, err))
	}
	return fmt.Errorf("%s: %w", s.source, err)
}

// Scenario returns a scenario by path or name; an empty name means the default.
// A name is looked for in the configuration, then in the folder scenarios beside
// it, then among those shipped for its rig.
func (f *File) Scenario(name string) (*Scenario, error) {
	isPath := strings.ContainsAny(cmp.Or(name, f.Sim.Scenario), `/\.`)
	if name == "" {
		if name = f.Sim.Scenario; isPath && !filepath.IsAbs(name) {
			name = filepath.Join(f.dir, name)
		}
	}
	if name == "" && len(f.Scenarios) > 0 {
		name = f.Scenarios[0].Name
	}
	if name == "" {
		return nil, f.Blame(errors.New("sim.scenario: missing; name one here or with --scenario, or define one under [scenarios]"))
	}
	s, err := f.findScenario(name, isPath)
	if err != nil {
		return nil, err
	}
	for _, own := range f.Sim.Expect {
		if own.Name != s.Name || isPath {
			continue
		}
		for _, e := range own.Bounds {
			if !slices.ContainsFunc(s.Scores, func(score sim.Score) bool { return score.Name == e.Name }) {
				return nil, f.Blame(fmt.Errorf("sim.expect.%s.%s: the scenario has no such score; correct the name", s.Name, e.Name))
			}
			s.Expect = append(slices.DeleteFunc(slices.Clone(s.Expect), func(old sim.Expectation) bool { return old.Name == e.Name }), e)
		}
	}
	return s, nil
}

func (f *File) findScenario(name string, isPath bool) (*Scenario, error) {
	if i := slices.IndexFunc(f.Scenarios, func(s Scenario) bool { return s.Name == name }); i >= 0 {
		return new(f.Scenarios[i]), nil
	}
	s := &Scenario{Name: strings.TrimSuffix(filepath.Base(name), ".toml"), source: name}
	var data []byte
	err := fs.ErrNotExist
	if !isPath {
		s.source = filepath.Join(f.dir, "scenarios", name+".toml")
	}
	if isPath || f.dir != "" {
		data, err = textfile.Read(s.source, tomlfile.MaxSize)
	}
	if !isPath && errors.Is(err, fs.ErrNotExist) {
		s.source = "scenario " + name
		if data, err = f.ShippedScenario(name); err != nil {
			return nil, fmt.Errorf("%s has no scenario %q; give a path, or one of %q", f.source, name, f.ScenarioNames())
		}
	}
	var doc *tomlfile.Document
	if err == nil {
		doc, err = parse(data, scenarioVersion)
	}
	if err == nil {
		err = tomlfile.Bind(doc, &s.Scenario)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.source, err)
	}
	return s, nil
}

// ShippedScenario returns one of the rig's shipped scenarios as written.
func (f *File) ShippedScenario(name string) ([]byte, error) {
	return fs.ReadFile(configs.Files(), path.Join("scenarios", f.Sim.Rig, name+".toml"))
}

// ScenarioNames returns the scenarios inside the configuration, then those shipped for its rig.
func (f *File) ScenarioNames() []string {
	var names []string
	for _, s := range f.Scenarios {
		names = append(names, s.Name)
	}
	return append(names, shippedNames(path.Join("scenarios", f.Sim.Rig))...)
}
