package main

import (
	"fmt"
	"io"
	"strings"

	"plantctl/internal/atomicfile"
	"plantctl/internal/config"
	"plantctl/internal/report"
	"plantctl/internal/trace"
	"plantctl/sim"
)

// scoredRun is the result of any command that plays a scenario.
type scoredRun struct {
	Config   string        `json:"config"`
	Scenario string        `json:"scenario"`
	Seed     uint64        `json:"seed"`
	Seconds  float64       `json:"simulated_seconds"`
	Scores   []sim.Outcome `json:"scores"`
	Passed   bool          `json:"passed"`
}

func newScoredRun(f *config.File, s *config.Scenario, seed uint64, p *sim.Process, judge *sim.Judge) scoredRun {
	r := scoredRun{Config: f.Name, Scenario: s.Name, Seed: seed, Seconds: p.Now().Seconds()}
	r.Scores, r.Passed = judge.Outcomes()
	return r
}

func (r scoredRun) title() string {
	return fmt.Sprintf("%s on %s, seed %d", r.Config, r.Scenario, r.Seed)
}

func (r scoredRun) print(w io.Writer) {
	fmt.Fprintf(w, "%s, %s s simulated\n", r.title(), trace.Number(r.Seconds))
	var rows [][]string
	for _, o := range r.Scores {
		rows = append(rows, []string{o.Name, trace.Number(o.Value) + " " + o.Unit, trace.Expected(o), trace.Verdict(o)})
	}
	printTable(w, rows)
}

// verdict returns an error that names the expectations that were not met.
func (r scoredRun) verdict() error {
	var missed []string
	for _, o := range r.Scores {
		switch {
		case o.Passed:
		case o.Complete:
			missed = append(missed, fmt.Sprintf("%s is %s, expected %s", o.Name, trace.Number(o.Value), trace.Expected(o)))
		default:
			missed = append(missed, "the run ended before "+o.Name+" was known")
		}
	}
	if missed == nil {
		return nil
	}
	return failed(fmt.Errorf("expectations not met: %s", strings.Join(missed, "; ")))
}

// optionalFile starts the file that a flag names, so that a bad path is refused
// before the work and not after it. It returns nil for an empty path.
func optionalFile(path string) (*atomicfile.File, func(), error) {
	if path == "" {
		return nil, func() {}, nil
	}
	f, err := atomicfile.Create(path, 0o644)
	if err != nil {
		return nil, nil, err
	}
	return f, f.Discard, nil
}

func writePage(f *atomicfile.File, page *report.Page) error {
	if err := page.Write(f); err != nil {
		return failed(err)
	}
	return failed(f.Commit())
}
