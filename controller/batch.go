package controller

import (
	"errors"
	"fmt"
	"math"
	"time"

	"plantctl/mpc/batch"
)

// Batch says how a batch policy is run.
type Batch struct {
	Period time.Duration `toml:"period"` // the scan's if left out
	// Automatic starts the first batch as soon as the PLC follows, and resumes one
	// that a handover or a restart has held. Otherwise both wait for the operator.
	Automatic bool `toml:"automatic"`
	// Design is the policy. Whoever loads the configuration supplies it.
	Design batch.Design `toml:"-"`
}

// BatchState is the state of a batch.
type BatchState string

// The states, named as in ISA-88.
const (
	Idle     BatchState = "idle"
	Running  BatchState = "running"
	Held     BatchState = "held"
	Complete BatchState = "complete"
	Aborted  BatchState = "aborted"
)

// Underway reports whether a batch in this state has begun and not ended.
func (s BatchState) Underway() bool { return s == Running || s == Held }

// BatchStatus is where a batch stands. State is empty if there is no batch policy.
type BatchStatus struct {
	State   BatchState
	Number  int           // counts the batches
	Elapsed time.Duration // spent running
	Phase   string        // the latest that it was in
	Reason  Reason        // what it is doing, or why it is not running
}

// BatchKey is the setting that shows the batch's state, and takes the commands
// start, hold, resume and abort.
const BatchKey = "batch"

// sequence is a batch policy wired to its signals.
type sequence struct {
	*BatchStatus
	policy    batch.Policy
	kind      string
	period    time.Duration
	automatic bool
	alarm     *alarm

	reads, commands []*signal
	estimates       []*signal // nil where there is no such signal

	step                  batch.Step
	estimated, steered    []float64
	slot                  int64 // of the latest step, in periods; -1 before the first
	steppedAt, averagedAt time.Duration
}

func (b *sequence) underway() bool { return b.State.Underway() }

// stepBatch runs in every scan, so that a batch is held in the very scan in which
// control is lost.
func (c *Controller) stepBatch(now time.Duration) {
	b := c.batch
	if b.State == Running && !c.inControl() {
		c.enterBatch(Held, Reason{Cause: handedOver})
	}
	b.step.Interrupted = b.step.Interrupted || c.link.expired
	if !c.link.current {
		return
	}
	if s := b.inManual(); s != nil && b.State == Running {
		why := Reason{Cause: inManual, Subject: s.Name}
		c.enterBatch(Held, why)
		c.raise(b.alarm, why)
	}
	b.average(now)
	if slot := int64(now / b.period); slot != b.slot && b.observe(now) {
		if b.slot = slot; b.State == Running {
			b.Elapsed += time.Duration(b.step.Seconds * 1e9)
		}
		c.goOnAutomatically()
		if b.State == Running {
			c.steerBatch()
		}
	}
	if b.State == Held && c.inControl() {
		b.rest()
	}
}

// average takes this scan's values in force into their means since the latest step.
func (b *sequence) average(now time.Duration) {
	share := 1.0
	if b.averagedAt > b.steppedAt && b.slot >= 0 && !b.step.Interrupted {
		share = float64(now-b.averagedAt) / float64(now-b.steppedAt)
	}
	for j, command := range b.commands {
		if b.averagedAt = now; share == 1 {
			b.step.InForce[j] = command.actual
		}
		b.step.InForce[j] += share * (command.actual - b.step.InForce[j])
	}
}

// observe shows the policy the plant, once the values in force are known.
func (b *sequence) observe(now time.Duration) bool {
	s := &b.step
	for _, command := range b.commands {
		if !command.known {
			return false
		}
	}
	for i, reading := range b.reads {
		if s.Readings[i] = reading.Filtered; !reading.usable() {
			s.Readings[i] = math.NaN()
		}
	}
	if s.Seconds = (now - b.steppedAt).Seconds(); s.Interrupted || b.slot < 0 {
		s.Seconds = 0
	}
	s.Underway, b.steppedAt = b.underway(), now
	b.policy.Observe(s, b.estimated)
	s.Interrupted = false
	for k, estimate := range b.estimates {
		if estimate != nil {
			estimate.show(b.estimated[k])
		}
	}
	return true
}

func (c *Controller) goOnAutomatically() {
	b := c.batch
	waits := b.State == Idle || b.State == Held && (b.Reason.Cause == handedOver || b.Reason.Cause == restarted)
	if !b.automatic || !waits || c.batchObstacle().Cause != None {
		return
	}
	if refusal := c.runBatch(); refusal != "" {
		c.raise(b.alarm, Reason{Cause: policyRefused, Detail: refusal})
	}
}

// batchObstacle returns what forbids running, short of the policy's own objections.
func (c *Controller) batchObstacle() Reason {
	b := c.batch
	if !c.inControl() || !c.link.current || b.slot < 0 || b.step.Interrupted {
		return Reason{Cause: handedOver}
	}
	if s := b.inManual(); s != nil {
		return Reason{Cause: inManual, Subject: s.Name}
	}
	for i, s := range b.reads {
		if math.IsNaN(b.step.Readings[i]) && (s.critical || !b.underway()) {
			return s.badReading()
		}
	}
	return Reason{}
}

// runBatch resumes a held batch, or else starts a new one.
func (c *Controller) runBatch() (refusal string) {
	b := c.batch
	if b.State == Held {
		refusal = b.policy.Resume()
	} else if refusal = b.policy.Start(); refusal == "" {
		b.Number, b.Elapsed, b.Phase = b.Number+1, 0, ""
	}
	if refusal == "" {
		c.clear(b.alarm)
		c.enterBatch(Running, Reason{})
	}
	return refusal
}

func (c *Controller) steerBatch() {
	b := c.batch
	progress := b.policy.Steer(b.steered)
	why := Reason{Cause: reported, Detail: progress.Detail}
	c.hold(b.alarm, progress.Outcome == batch.Hindered || progress.Outcome == batch.Missed, why)
	switch progress.Outcome {
	case batch.Done, batch.Missed:
		c.enterBatch(Complete, why)
		b.rest()
	case batch.Doubt:
		why.Cause = policyDoubts
		c.enterBatch(Held, why)
		c.handBack(why)
	default:
		if b.Reason = why; progress.Phase != b.Phase {
			b.Phase = progress.Phase
			c.emit(Event{Kind: PhaseChanged, Subject: b.Phase, Reason: why})
		}
		for j, s := range b.commands {
			s.move(b.steered[j])
		}
	}
}

func (b *sequence) inManual() *signal {
	for _, s := range b.commands {
		if s.open {
			return s
		}
	}
	return nil
}

func (b *sequence) rest() {
	for _, s := range b.commands {
		s.move(s.cfg.Limits[0])
	}
}

func (c *Controller) enterBatch(state BatchState, why Reason) {
	c.batch.State, c.batch.Reason = state, why
	c.emit(Event{Kind: BatchChanged, Subject: string(state), Reason: why})
}

// commandBatch carries out the operator's command.
func (c *Controller) commandBatch(command string) error {
	b := c.batch
	switch {
	case command == "start" && !b.underway(), command == "resume" && b.State == Held:
		if why := c.batchObstacle(); why.Cause == handedOver {
			return fmt.Errorf("cannot %s while the PLC is in charge or out of reach; go to auto first", command)
		} else if why.Cause != None {
			return fmt.Errorf("cannot %s: %s", command, why)
		}
		if refusal := c.runBatch(); refusal != "" {
			return fmt.Errorf("cannot %s: %s", command, refusal)
		}
		return nil
	case command == "hold" && b.underway():
		c.enterBatch(Held, Reason{Cause: operatorStopped})
	case command == "abort" && b.underway():
		c.enterBatch(Aborted, Reason{Cause: operatorStopped})
		c.clear(b.alarm)
	case command == "start" || command == "hold" || command == "resume" || command == "abort":
		return fmt.Errorf("cannot %s a batch that is %s", command, b.State)
	default:
		return errors.New("give start, hold, resume or abort")
	}
	if c.inControl() {
		b.rest()
	}
	return nil
}
