// Package trace records a simulated run, as CSV or as an HTML report.
package trace

import (
	"strconv"
	"time"

	"plantctl/controller"
	"plantctl/sim"
)

// Row is a run at one moment.
type Row struct {
	Time   time.Duration
	Remote bool      // the PLC follows the controller
	Seen   []float64 // each signal as the controller saw or sent it
	// Filtered is each signal as the control laws got it. It is nil where the
	// controller is someone else's.
	Filtered []float64
	Truth    []float64 // each variable of the process, free of noise
}

// FromLoop fills the row from the latest scan of a closed loop.
func (r *Row) FromLoop(l *sim.Loop) {
	r.Time, r.Remote, r.Truth = l.PLC.Process.Now(), l.PLC.Shown().Remote, l.PLC.Process.Truth()
	r.Seen, r.Filtered = r.Seen[:0], r.Filtered[:0]
	for i, s := range l.Controller.Status().Signals {
		seen := s.Value
		if s.Commanded {
			seen = l.Command.Values[i]
		}
		r.Seen, r.Filtered = append(r.Seen, seen), append(r.Filtered, s.Filtered)
	}
}

// FromProcess fills the row from a process alone, with its sensors' readings.
func (r *Row) FromProcess(cfg *controller.Config, p *sim.Process, remote bool) {
	r.Time, r.Remote, r.Truth, r.Seen = p.Now(), remote, p.Truth(), r.Seen[:0]
	for _, s := range cfg.Signals {
		seen := 0.0
		if v := p.Index(s.Name); v >= 0 {
			seen = p.Reading(v).Value
		}
		r.Seen = append(r.Seen, seen)
	}
}

// Round returns v to some significant digits.
func Round(v float64, digits int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return v
}

// Number writes a score or a limit for people, to five significant digits.
func Number(v float64) string {
	rounded := Round(v, 5)
	if rounded != 0 && (rounded*rounded < 1e-10 || rounded*rounded > 1e20) {
		return strconv.FormatFloat(rounded, 'g', -1, 64)
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Expected words what is expected of a score; it is empty if nothing is.
func Expected(o sim.Outcome) string {
	switch {
	case o.Min != nil && o.Max != nil:
		return Number(*o.Min) + " to " + Number(*o.Max)
	case o.Min != nil:
		return "at least " + Number(*o.Min)
	case o.Max != nil:
		return "at most " + Number(*o.Max)
	}
	return ""
}

// Verdict words how a score came out; it is empty if there is nothing to say.
func Verdict(o sim.Outcome) string {
	switch {
	case !o.Complete:
		return "incomplete"
	case !o.Passed:
		return "FAILED"
	case o.Min != nil || o.Max != nil:
		return "met"
	}
	return ""
}
