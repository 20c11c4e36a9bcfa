package trace

import (
	"plantctl/internal/figure"
	"plantctl/sim"
)

// Expected words what is expected of a score; it is empty if nothing is.
func Expected(o sim.Outcome) string {
	switch {
	case o.Min != nil && o.Max != nil:
		return figure.Text(*o.Min) + " to " + figure.Text(*o.Max)
	case o.Min != nil:
		return "at least " + figure.Text(*o.Min)
	case o.Max != nil:
		return "at most " + figure.Text(*o.Max)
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
