package controller

import (
	"fmt"
	"time"
)

// Event is something that happened in a scan.
type Event struct {
	Time     time.Duration // of the scan, as Scan was told it
	Kind     EventKind     // what happened
	Subject  string        // the new mode, state or phase, or the alarm's name
	Priority Priority      // of an alarm
	Reason   Reason        // why; zero if there is nothing to say
}

// EventKind is the kind of an [Event].
type EventKind string

// The kinds of event.
const (
	ModeChanged  EventKind = "mode"
	AlarmRaised  EventKind = "alarm"
	AlarmCleared EventKind = "clear"
	BatchChanged EventKind = "batch"
	PhaseChanged EventKind = "phase"
)

// String describes the event in one line.
func (e Event) String() string {
	switch {
	case e.Kind == AlarmRaised:
		return fmt.Sprintf("alarm %s (%s): %s", e.Subject, e.Priority, e.Reason)
	case e.Kind == AlarmCleared:
		return "alarm " + e.Subject + " cleared"
	case e.Reason.Cause == None:
		return fmt.Sprintf("%s %s", e.Kind, e.Subject)
	}
	return fmt.Sprintf("%s %s: %s", e.Kind, e.Subject, e.Reason)
}
