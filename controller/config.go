package controller

import (
	"cmp"
	"slices"
	"time"

	"plantctl/estimator"
	"plantctl/mpc"
	"plantctl/pid"
	"plantctl/plant"
	"plantctl/plant/model"
)

// Config describes a controller. Blocks are joined by the names of signals.
type Config struct {
	Period    time.Duration `toml:"period"`    // of the scan
	Handshake Handshake     `toml:"handshake"` // with the PLC
	Signals   []Signal      `toml:"signals"`   // in the order of a Reading and a Command
	PID       []Loop        `toml:"pid"`       // our own loops
	PLCLoops  []PLCLoop     `toml:"plc_loops"` // the PLC's

	Model     *model.Spec      `toml:"model"`     // of the plant; the MPC needs it
	Estimator estimator.Config `toml:"estimator"` // the MPC's Kalman filter
	MPC       *mpc.Config      `toml:"mpc"`       // nil for none
	Batch     Batch            `toml:"batch"`     // zero for none

	Alarms     []LimitAlarm `toml:"alarms"`      // beside the built-in ones
	DriftAlarm DriftAlarm   `toml:"drift_alarm"` // on each output of the MPC
}

// Handshake holds the timing that the controller shares with the PLC.
type Handshake struct {
	Kind plant.Handshake `toml:"kind"` // plant.Echo if left out
	// Watchdog is how long the PLC follows without news from us; 3 s if left out.
	Watchdog time.Duration `toml:"watchdog"`
	// StaleAfter is how long the PLC's counter may stand still before its data
	// is distrusted; a sixth of the watchdog, but at least two
	// scans and 0.2 s, if left out.
	StaleAfter time.Duration `toml:"stale_after"`
	// Resume takes control again, without the operator, once the link, the
	// permit and the readings have been back for a watchdog time.
	Resume bool `toml:"resume"`
}

// Timing returns the handshake with its defaults filled in.
func (c *Config) Timing() Handshake {
	h := c.Handshake
	h.Kind = cmp.Or(h.Kind, plant.Echo)
	h.Watchdog = cmp.Or(h.Watchdog, 3*time.Second)
	h.StaleAfter = cmp.Or(h.StaleAfter, max(h.Watchdog/6, 2*c.Period, 2*plant.CounterPeriod))
	return h
}

// Request returns what the configuration asks of the PLC while it is in control.
func (c *Config) Request() plant.Request {
	request := plant.RequestNone
	for _, s := range c.Signals {
		switch s.Command {
		case plant.Output:
			return plant.RequestOutputs
		case plant.Setpoint:
			request = plant.RequestSetpoints
		}
	}
	return request
}

// SignalIndex returns a signal's place in Signals, and so in a [Status], or -1.
func (c *Config) SignalIndex(name string) int {
	return slices.IndexFunc(c.Signals, func(s Signal) bool { return s.Name == name })
}

// IsEstimate reports whether a signal shows an estimate of the batch policy.
func (c *Config) IsEstimate(s *Signal) bool {
	return c.Batch.Design != nil && s.Node == plant.NoNode && slices.Contains(c.Batch.Design.Layout().Estimates, s.Name)
}

// PlantSignals returns what a [plant.Plant] needs to know of the signals.
func (c *Config) PlantSignals() []plant.Signal {
	signals := make([]plant.Signal, len(c.Signals))
	for i, s := range c.Signals {
		signals[i] = s.Signal
	}
	return signals
}

// Signal is a value and the checks that its readings must pass. A signal whose
// node is [plant.NoNode] is internal: it carries a setpoint between two blocks, or
// an estimate of the batch policy.
type Signal struct {
	plant.Signal

	Range       *plant.Range           `toml:"range"`        // what the sensor can measure
	MaxRate     float64                `toml:"max_rate"`     // fastest believable change, a second
	FrozenAfter time.Duration          `toml:"frozen_after"` // longest believable time without any change
	Filters     []estimator.FilterSpec `toml:"filters"`      // applied in order to the usable readings

	// BridgeFor is how long control goes on without a usable reading: the MPC
	// predicts, and a PID loop holds its output. Nil means 10 s.
	BridgeFor *time.Duration `toml:"bridge_for"`
	// Critical says what happens after that: control sheds, or else the signal
	// is dropped. Nil means true for a controlled variable or a setpoint.
	Critical *bool `toml:"critical"`

	// Manual names a signal that is nonzero while the PLC has this one in
	// manual. A reading of quality [plant.Overridden] means the same.
	Manual string `toml:"manual"`
}

// Loop is one of the controller's PID loops.
type Loop struct {
	Name        string        `toml:",name"`       // in its settings' keys
	Period      time.Duration `toml:"period"`      // the scan's if left out
	Measurement string        `toml:"measurement"` // the signal that it controls

	// A loop has a Setpoint of its own, or takes it from a signal. If another
	// block drives that signal, the two form a cascade.
	Setpoint     *float64 `toml:"setpoint"`
	SetpointFrom string   `toml:"setpoint_from"`
	// RatioOf makes the setpoint a ratio, which is multiplied by this signal.
	RatioOf string `toml:"ratio_of"`

	// The loop drives Output, or with SplitRange the signals of Split.
	Output     string    `toml:"output"`
	SplitRange bool      `toml:"split_range"`
	Split      pid.Split `toml:"split"`
	// Standby makes the loop drive inputs of the MPC while the MPC is off.
	Standby bool `toml:"standby"`
	// HoldWhile names a signal that keeps the output still while it is nonzero.
	HoldWhile string `toml:"hold_while"`

	ScheduleBy  string        `toml:"schedule_by"` // the signal that a gain schedule follows
	Feedforward []model.Value `toml:"feedforward"` // signals and their gains
	pid.Config
}

// Outputs returns the signals that the loop drives.
func (l *Loop) Outputs() (names []string) {
	if !l.SplitRange {
		return []string{l.Output}
	}
	for _, leg := range l.Split {
		names = append(names, leg.Name)
	}
	return names
}

// PLCLoop is one of the PLC's own loops. The controller reads from it whether a
// setpoint can be followed; only a simulated PLC needs its tuning.
type PLCLoop struct {
	Name        string `toml:",name"`       // in messages
	Setpoint    string `toml:"setpoint"`    // a signal's name
	Measurement string `toml:"measurement"` // likewise
	Output      string `toml:"output"`      // likewise
	ScheduleBy  string `toml:"schedule_by"` // as a Loop's
	HoldWhile   string `toml:"hold_while"`  // as a Loop's
	pid.Config
}

// LimitAlarm watches one signal.
type LimitAlarm struct {
	Name     string   `toml:",name"`    // as it is acknowledged
	Signal   string   `toml:"signal"`   // whose filtered reading is watched
	Low      *float64 `toml:"low"`      // in the signal's unit; nil for none
	High     *float64 `toml:"high"`     // likewise
	Priority Priority `toml:"priority"` // Medium if left out
	// Delay is how long a limit must be passed before the alarm is raised, and
	// Deadband how far back inside the signal must come to clear it.
	Delay    time.Duration `toml:"delay"`
	Deadband float64       `toml:"deadband"`
	Message  string        `toml:"message"` // what the operator should know or do
}
