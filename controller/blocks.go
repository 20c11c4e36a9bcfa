package controller

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"plantctl/mpc"
	"plantctl/pid"
	"plantctl/plant"
	"plantctl/plant/model"
)

// addMPC builds the MPC and wires it to its signals.
func (c *Controller) addMPC() error {
	switch {
	case c.cfg.MPC == nil && c.cfg.Model == nil:
		return nil
	case c.cfg.Model == nil:
		return errors.New("model: missing; the MPC needs a [model]")
	}
	for _, names := range []struct {
		key  string
		list []string
	}{{"model.inputs", c.cfg.Model.Inputs}, {"model.outputs", c.cfg.Model.Outputs}} {
		for _, name := range names.list {
			if _, err := c.find(names.key, name); err != nil {
				return err
			}
		}
	}
	if c.cfg.MPC == nil {
		if _, err := c.cfg.Model.Discretise(cmp.Or(c.cfg.Model.SampleTime(), c.cfg.Period)); err != nil {
			return fmt.Errorf("model.%w", err)
		}
		return nil
	}

	cfg := *c.cfg.MPC
	var err error
	if cfg.Period, err = c.blockPeriod(cfg.Period); err != nil {
		return fmt.Errorf("mpc.%w", err)
	}
	sampled, err := c.cfg.Model.Discretise(cfg.Period)
	if err != nil {
		return fmt.Errorf("model.%w", err)
	}
	p := &predictive{period: cfg.Period, slot: -1}
	cfg.Inputs = slices.Clone(cfg.Inputs)
	for j, in := range cfg.Inputs {
		s, err := c.findDriven("mpc.inputs."+in.Name, in.Name, "mpc", false)
		if err != nil {
			return err
		}
		cfg.Inputs[j].Range, p.inputs = *s.cfg.Limits, append(p.inputs, s)
	}
	if p.Controller, err = mpc.New(cfg, sampled, c.cfg.Estimator); err != nil {
		return err
	}
	for _, out := range cfg.Outputs {
		s := c.lookup(out.Name)
		p.outputs = append(p.outputs, s)
		s.readBy(&p.reads, out.Setpoint != nil || len(out.Min)+len(out.Max) > 0)
	}
	for _, in := range cfg.Disturbances {
		d := disturbance{signal: c.lookup(in.Name), nominal: sampled.Inputs[model.Index(sampled.Inputs, in.Name)].Value}
		if d.upstream, err = c.findOptional("mpc.disturbances."+in.Name+".upstream", in.Upstream); err != nil {
			return err
		}
		d.signal.readBy(&p.reads, false)
		d.upstream.readBy(&p.reads, false)
		d.past = make([]float64, in.Lead/cfg.Period+1)
		p.disturbances = append(p.disturbances, d)
		p.m.Disturbances = append(p.m.Disturbances, mpc.DisturbanceState{Future: make(mpc.Profile, len(d.past))})
	}
	p.m.Inputs, p.m.Outputs = make([]mpc.InputState, len(p.inputs)), make([]mpc.OutputState, len(p.outputs))
	c.mpc, c.status.Inputs, c.status.Outputs = p, p.Inputs(), p.Outputs()
	return nil
}

// addBatch builds the batch policy and wires it to its signals.
func (c *Controller) addBatch() error {
	cfg := c.cfg.Batch
	if cfg.Design == nil {
		if cfg != (Batch{}) {
			return errors.New("batch: the configuration describes no process that runs in batches; add its table, or remove this one")
		}
		return nil
	}
	layout := cfg.Design.Layout()
	b := &sequence{BatchStatus: &c.status.Batch, kind: layout.Kind, automatic: cfg.Automatic, slot: -1}
	var err error
	if b.period, err = c.blockPeriod(cfg.Period); err != nil {
		return fmt.Errorf("batch.%w", err)
	}
	for _, name := range slices.Concat(layout.Readings, layout.Commands) {
		if c.lookup(name) == nil {
			return fmt.Errorf("signals.%s: missing; the %s policy reads %q and commands %q, so define each, with the PLC's own name as its node",
				name, layout.Kind, layout.Readings, layout.Commands)
		}
	}
	for _, name := range layout.Readings {
		c.lookup(name).readBy(&b.reads, true)
	}
	var limits []plant.Range
	for _, name := range layout.Commands {
		s, err := c.findDriven("signals."+name, name, BatchKey, false)
		if err != nil {
			return err
		}
		b.commands, limits = append(b.commands, s), append(limits, *s.cfg.Limits)
	}
	b.estimates, b.estimated = make([]*signal, len(layout.Estimates)), make([]float64, len(layout.Estimates))
	for k, name := range layout.Estimates {
		if s := c.lookup(name); s != nil && s.Estimate {
			b.estimates[k] = s
		}
	}
	b.step.Readings, b.step.InForce, b.steered = make([]float64, len(b.reads)), make([]float64, len(limits)), make([]float64, len(limits))
	b.policy, err = cfg.Design.NewPolicy(b.period, limits)
	b.State, c.batch = Idle, b
	return err
}

// addLoops builds the PID loops and puts each before those that it drives.
func (c *Controller) addLoops() error {
	c.status.Loops = make([]LoopStatus, len(c.cfg.PID))
	var waiting []*loop
	for i := range c.cfg.PID {
		cfg := &c.cfg.PID[i]
		if err := checkName("pid", cfg.Name, slices.ContainsFunc(waiting, func(l *loop) bool { return l.Name == cfg.Name })); err != nil {
			return err
		}
		c.status.Loops[i].Name = cfg.Name
		l := &loop{LoopStatus: &c.status.Loops[i], cfg: cfg, scan: c.cfg.Period}
		if err := cmp.Or(c.wireInputs(l), c.wireOutputs(l)); err != nil {
			return fmt.Errorf("pid.%s.%w", cfg.Name, err)
		}
		waiting = append(waiting, l)
	}
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, func(l *loop) bool {
			return !slices.ContainsFunc(waiting, func(above *loop) bool { return slices.Contains(above.outputs, l.from) })
		})
		if next < 0 {
			return fmt.Errorf("pid.%s.setpoint_from: the cascade runs in a circle; give its outermost loop a setpoint", waiting[0].Name)
		}
		c.loops = append(c.loops, waiting[next])
		waiting = slices.Delete(waiting, next, next+1)
	}
	return nil
}

func (c *Controller) wireInputs(l *loop) error {
	cfg := l.cfg
	var errs [6]error
	l.period, errs[0] = c.blockPeriod(cfg.Period)
	l.measurement, errs[1] = c.find("measurement", cfg.Measurement)
	l.from, errs[2] = c.findOptional("setpoint_from", cfg.SetpointFrom)
	l.ratioOf, errs[3] = c.findOptional("ratio_of", cfg.RatioOf)
	l.scheduled, errs[4] = c.findSchedule(cfg.ScheduleBy, &cfg.Config)
	l.hold, errs[5] = c.findHold(cfg.HoldWhile)
	if err := cmp.Or(errs[:]...); err != nil {
		return err
	}
	if (cfg.Setpoint == nil) == (l.from == nil) {
		return errors.New("setpoint: give either a number here or a signal in setpoint_from")
	}
	if cfg.Setpoint != nil {
		if err := l.setSetpoint(*cfg.Setpoint); err != nil {
			return fmt.Errorf("setpoint: %w", err)
		}
	}
	for _, f := range cfg.Feedforward {
		s, err := c.find("feedforward."+f.Name, f.Name)
		if err != nil {
			return err
		}
		l.feedforward = append(l.feedforward, s)
		s.readBy(&l.reads, false)
	}
	l.measurement.readBy(&l.reads, true)
	l.from.readBy(&l.reads, true)
	l.ratioOf.readBy(&l.reads, true)
	l.scheduled.readBy(&l.reads, false)
	l.hold.readBy(&l.reads, true)
	return nil
}

func (c *Controller) findHold(name string) (*signal, error) {
	s, err := c.findOptional("hold_while", name)
	if s != nil && s.internal() {
		return nil, fmt.Errorf("hold_while: %s is internal; name a signal that is read from the PLC", name)
	}
	return s, err
}

func (c *Controller) findSchedule(name string, cfg *pid.Config) (*signal, error) {
	if (name == "") != (len(cfg.Schedule) == 0) {
		return nil, errors.New("schedule_by: a gain schedule needs both schedule_by and schedule; give both or neither")
	}
	return c.findOptional("schedule_by", name)
}

func (c *Controller) wireOutputs(l *loop) error {
	cfg, block := l.cfg, "pid."+l.Name
	if err := cfg.Split.Check(); err != nil {
		return fmt.Errorf("split.%w", err)
	}
	if cfg.SplitRange {
		if len(cfg.Split) == 0 {
			return errors.New("split: missing; a split range needs a leg for each signal, with from and to")
		}
		for _, leg := range cfg.Split {
			s, err := c.findDriven("split."+leg.Name, leg.Name, block, cfg.Standby)
			if err != nil {
				return err
			}
			if limits := *s.cfg.Limits; !limits.Contains(leg.To[0]) || !limits.Contains(leg.To[1]) {
				return fmt.Errorf("split.%s.to: %v reaches outside the engineering limits %v; move it inside", leg.Name, leg.To, limits)
			}
			l.outputs = append(l.outputs, s)
		}
		l.limits, l.offsets = cfg.Split.Range(), make([]float64, len(cfg.Split))
	} else {
		s, err := c.findDriven("output", cfg.Output, block, cfg.Standby)
		if err != nil {
			return err
		}
		l.outputs, l.limits = []*signal{s}, *s.cfg.Limits
	}
	tuning := cfg.Config
	if tuning.Limits == nil {
		tuning.Limits = &l.limits
	} else if !l.limits.Contains(tuning.Limits[0]) || !l.limits.Contains(tuning.Limits[1]) {
		return fmt.Errorf("limits: %v reach outside the output's own, %v; move them inside", *tuning.Limits, l.limits)
	}
	var err error
	l.pid, err = pid.New(tuning)
	return err
}
