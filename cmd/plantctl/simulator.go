package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"plantctl/internal/atomicfile"
	"plantctl/internal/config"
	"plantctl/internal/daemon"
	"plantctl/internal/live"
	"plantctl/internal/report"
	"plantctl/internal/trace"
	"plantctl/sim"
)

// paceFlags say how fast and how long a command runs.
type paceFlags struct {
	speed    float64
	duration durationFlag
}

func (o *paceFlags) addTo(cmd *cobra.Command, speedHelp string) {
	cmd.Flags().Float64Var(&o.speed, "speed", 1, speedHelp)
	cmd.Flags().Var(&o.duration, "for", "stop after this much of the plant's time")
}

func (o *paceFlags) check() error {
	if !(o.speed >= daemon.MinSpeed && o.speed <= daemon.MaxSpeed) {
		return fmt.Errorf("--speed: is %g; give %g to %d", o.speed, daemon.MinSpeed, daemon.MaxSpeed)
	}
	return nil
}

// simulation is a simulated plant that runs beside the clock.
type simulation struct {
	*live.Simulator
	file     *config.File
	scenario *config.Scenario
	seed     uint64
}

func newSimulation(f *config.File, o scenarioFlags) (*simulation, error) {
	scenario := config.Idle()
	if o.scenario != "" || f.Sim.Scenario != "" || len(f.Scenarios) > 0 {
		var err error
		if scenario, err = f.Scenario(o.scenario); err != nil {
			return nil, err
		}
	}
	setup, err := f.Setup(scenario, o.seed)
	if err != nil {
		return nil, err
	}
	simulator, err := live.NewSimulator(setup)
	if err != nil {
		return nil, f.BlameSimulation(scenario, err)
	}
	return &simulation{simulator, f, scenario, o.seed}, nil
}

// results returns the scores so far, and the page that shows them.
func (s *simulation) results() (result scoredRun, page *report.Page) {
	s.Inspect(func(plc *sim.PLC, judge *sim.Judge, plots *trace.Report) {
		result = newScoredRun(s.file, s.scenario, s.seed, plc.Process, judge)
		page = plots.Page(result.title(), result.Scores)
	})
	return result, page
}

// finish prints a run's scores and writes its report, if there is a file for one.
// Expectations decide the exit status only if the run is judged.
func (a *app) finish(result scoredRun, page *report.Page, reportFile *atomicfile.File, judged bool) error {
	var written, verdict error
	if reportFile != nil {
		written = writePage(reportFile, page)
	}
	if judged {
		verdict = result.verdict()
	}
	return cmp.Or(printResult(a, result, result.print), written, verdict)
}
