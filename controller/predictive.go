package controller

import (
	"math"
	"time"

	"plantctl/mpc"
)

// predictive is an MPC wired to its signals.
type predictive struct {
	*mpc.Controller
	period time.Duration
	off    bool // by the operator

	inputs, outputs []*signal
	disturbances    []disturbance
	reads           []*signal // outputs and disturbances
	m               mpc.Measurements

	slot int64 // of the latest step, in periods; -1 before the first
}

// disturbance is a measured disturbance, with the recent past of the signal
// upstream of it if it has a preview.
type disturbance struct {
	signal, upstream *signal
	nominal          float64   // stands in until there has been a reading
	past             []float64 // of upstream, oldest first
	dropped          bool
}

// running reports whether the MPC has all that it needs to be in charge.
func (p *predictive) running() bool { return !p.off && firstLost(p.reads) == nil }

func (c *Controller) stepMPC(now time.Duration) {
	p := c.mpc
	p.m.Interrupted = p.m.Interrupted || c.link.expired
	inCharge := c.inControl() && p.running()
	if !inCharge {
		p.Release()
	}
	slot := int64(now / p.period)
	if slot == p.slot {
		return
	}
	for _, s := range p.inputs {
		if !s.known {
			return
		}
	}
	p.m.Missed = int(slot - p.slot - 1)
	p.measure()

	outcome, status := p.Step(&p.m, inCharge, c.Overdue)
	p.slot, p.m.Interrupted = slot, false
	c.status.Planned, c.status.PlannedAt = true, now
	c.watchDrift()
	failure := Reason{Cause: SolverFailed, Detail: status.String()}
	c.hold(c.alarms.solver, inCharge && outcome != mpc.Solved, failure)
	switch {
	case !inCharge:
	case outcome == mpc.GaveUp:
		c.handBack(failure)
	default:
		for j, s := range p.inputs {
			s.move(p.Inputs()[j].Future[0])
		}
	}
}

func (p *predictive) measure() {
	for j, s := range p.inputs {
		p.m.Inputs[j] = mpc.InputState{InForce: s.actual, Commanded: s.Command, Manual: s.open, Blocked: s.blocked}
	}
	for i, s := range p.outputs {
		p.m.Outputs[i] = mpc.OutputState{Value: math.NaN(), Dropped: s.Lost}
		if s.usable() {
			p.m.Outputs[i].Value = s.Filtered
		}
	}
	for j := range p.disturbances {
		d := &p.disturbances[j]
		p.m.Disturbances[j].Revised, d.dropped = d.dropped && !d.signal.Lost, d.signal.Lost
		d.forecast(p.m.Disturbances[j].Future, p.slot < 0 || p.m.Missed > 0)
	}
}

// canShed reports whether our own loops can look after every input of the MPC.
func (p *predictive) canShed() bool {
	for _, s := range p.inputs {
		if s.standby == "" && !s.feedsOwn {
			return false
		}
	}
	return true
}

// forecast fills future with the present value and, if there is a preview, the
// changes that are on their way. Changes, because two sensors seldom agree.
func (d *disturbance) forecast(future mpc.Profile, afresh bool) {
	future[0] = d.nominal
	if d.signal.known {
		future[0] = d.signal.Filtered
	}
	if d.upstream == nil {
		return
	}
	newest := d.upstream.Filtered
	if !d.upstream.usable() {
		newest = math.NaN()
	}
	afresh = afresh || math.IsNaN(newest) || math.IsNaN(d.past[0])
	copy(d.past, d.past[1:])
	d.past[len(d.past)-1] = newest
	for n := range d.past {
		if afresh {
			d.past[n], future[n] = newest, future[0]
		} else if n > 0 {
			future[n] = future[0] + d.past[n] - d.past[0]
		}
	}
}
