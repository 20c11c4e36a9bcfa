package config

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"plantctl/mpc/batch"
	"plantctl/mpc/batch/acoustic"
	"plantctl/mpc/batch/depthfilter"
	"plantctl/mpc/batch/diafiltration"
	"plantctl/mpc/batch/filteraid"
)

// Process describes what optimize works on. At most one is set.
type Process struct {
	Acoustic      *acoustic.Config      `toml:"acoustic"`
	Diafiltration *diafiltration.Config `toml:"diafiltration"`
	DepthFilter   *depthfilter.Config   `toml:"depth_filter"`
	FilterAid     *filteraid.Config     `toml:"filter_aid"`
}

// Policy is a stored policy, under the key of its process.
type Policy struct {
	Acoustic      *acoustic.Policy      `toml:"acoustic"`
	Diafiltration *diafiltration.Policy `toml:"diafiltration"`
	FilterAid     *filteraid.Policy     `toml:"filter_aid"`
}

// ErrNoLoop is what [Load] wraps for a configuration that only describes a process.
var ErrNoLoop = errors.New("it is a design with no loop, so it can only be given to plantctl optimize")

// LoadProcess is [Load] for the process alone. It leaves out the policy, which may be
// the very thing that is about to be made, and does not check the controller.
func LoadProcess(name string, sets []string) (*File, error) {
	f := &File{source: name, sets: sets, Sim: defaultSimulation(), withoutPolicy: true}
	data, err := f.read()
	if err == nil {
		err = f.Blame(f.bind(data))
	}
	if err == nil && f.ProcessKey() == "" {
		err = f.Blame(errors.New("there is nothing to optimize; describe a process under [acoustic], [diafiltration], [depth_filter] or [filter_aid]"))
	}
	return f, err
}

// given returns the keys of a struct's tables that are set.
func given[T Process | Policy](tables T) (keys []string) {
	for field, value := range reflect.ValueOf(tables).Fields() {
		if !value.IsNil() {
			keys = append(keys, field.Tag.Get("toml"))
		}
	}
	return keys
}

// ProcessKey returns the key of the process's table, or "" if there is none.
func (f *File) ProcessKey() string { return cmp.Or(given(f.Process)...) }

func (f *File) checkProcess() error {
	processes := given(f.Process)
	switch {
	case len(processes) > 1:
		return fmt.Errorf("%s: a configuration has one process, and this one has [%s] too; remove either", processes[0], processes[1])
	case f.Policy != nil && (processes == nil || !slices.Equal(given(*f.Policy), processes)):
		return fmt.Errorf("policy: is one for %q, and the configuration describes %q; make one with plantctl optimize --output", given(*f.Policy), processes)
	}
	return nil
}

// design gives the controller its policy: the stored one, or else the best.
func (f *File) design() (err error) {
	policy := cmp.Or(f.Policy, &Policy{})
	switch {
	case f.DepthFilter != nil || f.ProcessKey() != "" && len(f.Signals) == 0:
		return fmt.Errorf("%s: %w", f.ProcessKey(), ErrNoLoop)
	case f.Acoustic != nil:
		f.Batch.Design, err = acoustic.NewDesign(f.Acoustic, policy.Acoustic)
	case f.Diafiltration != nil:
		f.Batch.Design, err = diafiltration.NewDesign(f.Diafiltration, policy.Diafiltration)
	case f.FilterAid != nil:
		f.Batch.Design, err = filteraid.NewDesign(f.FilterAid, policy.FilterAid)
	}
	if _, stored := errors.AsType[batch.PolicyError](err); stored {
		return fmt.Errorf("policy.%s.%w", f.ProcessKey(), err)
	} else if err != nil {
		return fmt.Errorf("%s.%w", f.ProcessKey(), err)
	}
	return nil
}

// defaultRig gives the simulated rig the process's own numbers, for the file's own
// to be bound over.
func (f *File) defaultRig() {
	if f.Acoustic != nil {
		if c, err := f.Acoustic.Complete(); err == nil { // design reports the error
			f.Sim.Acoustic = c.Chamber
		}
	}
	if c := f.FilterAid; c != nil {
		f.Sim.FilterAid.Filter, f.Sim.FilterAid.PumpPressure = c.Clone(), 2*c.PressureLimit
	}
}
