package main

import (
	"fmt"
	"io"
	"strings"

	"plantctl/internal/api"
	"plantctl/internal/trace"
)

func printStatus(w io.Writer, s *api.Status) {
	fmt.Fprintf(w, "%s at %s s: %s", s.Name, trace.Number(s.Seconds), s.Mode)
	if s.Reason != "" {
		fmt.Fprintf(w, " (%s)", s.Reason)
	}
	fmt.Fprintln(w)
	var rows [][]string
	for _, signal := range s.Signals {
		var notes []string
		if signal.Command != nil {
			notes = append(notes, "commanded "+trace.Number(float64(*signal.Command)))
		}
		if signal.Quality != "good" {
			notes = append(notes, signal.Quality)
		}
		if signal.Manual {
			notes = append(notes, "tracking")
		}
		rows = append(rows, []string{signal.Name, trace.Number(float64(signal.Value)) + " " + signal.Unit, strings.Join(notes, ", ")})
	}
	printTable(w, rows)
	for _, alarm := range s.Alarms {
		state := "cleared"
		if alarm.Active {
			state = "active"
		}
		if !alarm.Acknowledged {
			state += ", unacknowledged"
		}
		fmt.Fprintf(w, "alarm %s (%s, %s): %s\n", alarm.Name, alarm.Priority, state, alarm.Text)
	}
}
