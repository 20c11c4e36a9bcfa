package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"plantctl/internal/config"
	"plantctl/internal/optimize"
	"plantctl/internal/report"
	"plantctl/internal/trace"
	"plantctl/sim"
)

// scenarioFlags choose what a simulated rig goes through.
type scenarioFlags struct {
	scenario string
	seed     uint64
}

func (o *scenarioFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.scenario, "scenario", "", "`NAME` or file of the scenario (default: the configuration's)")
	cmd.Flags().Uint64Var(&o.seed, "seed", 1, "seed of the sensor noise")
}

type simFlags struct {
	scenarioFlags
	csv, report string
}

func (a *app) simCommand() *cobra.Command {
	var o simFlags
	cmd := a.configCommand("sim CONFIG...", "Run a scenario in virtual time and score it, once or many times", "",
		func(ctx context.Context, f *config.File) error { return a.simulate(ctx, f, o) })
	o.addTo(cmd)
	cmd.Flags().StringVar(&o.csv, "csv", "", "write a row for each scan, or for each of many runs, to `FILE`")
	cmd.Flags().StringVar(&o.report, "report", "", "write plots and scores to `FILE.html`")
	cmd.Example = "  plantctl sim separator --scenario upsets --report upsets.html\n  plantctl sim separator --set sim.separator.bowl_mass=77"
	a.addPolicyFlag(cmd)
	a.addStudy(cmd, &o)
	return cmd
}

// simResult is what sim prints.
type simResult struct {
	scoredRun
	Events []simEvent `json:"events"` // the first maxSimEvents
	// Comparison sets a batch policy's run beside others on the same rig.
	Comparison *optimize.Comparison `json:"comparison,omitempty"`
}

func (r simResult) print(w io.Writer) {
	if r.scoredRun.print(w); r.Comparison != nil {
		fmt.Fprintln(w)
		printPage(w, &report.Page{Sections: []report.Section{r.Comparison.Section()}})
	}
}

type simEvent struct {
	Seconds float64 `json:"time"`
	Text    string  `json:"text"`
}

const maxSimEvents = 1000

func (a *app) simulate(ctx context.Context, f *config.File, o simFlags) error {
	scenario, err := f.Scenario(o.scenario)
	if err != nil {
		return err
	}
	loop, err := f.NewLoop(scenario, o.seed)
	if err != nil {
		return err
	}
	csvFile, discardCSV, err := optionalFile(o.csv)
	if err != nil {
		return err
	}
	defer discardCSV()
	reportFile, discardReport, err := optionalFile(o.report)
	if err != nil {
		return err
	}
	defer discardReport()

	var csv *trace.CSV
	if csvFile != nil {
		if csv, err = trace.NewCSV(csvFile, &f.Config, loop.PLC.Process.Variables()); err != nil {
			return failed(err)
		}
	}
	plots := trace.NewReport(&f.Config, &scenario.Scenario, loop.PLC.Process.Variables())
	result := simResult{Events: []simEvent{}}
	note := func(at time.Duration, text string) {
		plots.Note(at, text)
		if len(result.Events) < maxSimEvents {
			result.Events = append(result.Events, simEvent{at.Seconds(), text})
			a.sayAt(at, text)
		}
	}
	var row trace.Row
	rival := optimize.NewRival(f, scenario, loop.PLC.Process)
	runErr := loop.Run(ctx, func() error {
		if rival != nil {
			rival.Observe()
		}
		for _, refusal := range loop.Refused {
			note(loop.PLC.Process.Now(), "action refused: "+refusal.Error())
		}
		for _, e := range loop.Events {
			note(loop.PLC.Process.Now(), e.String())
		}
		if csv == nil && reportFile == nil {
			return nil
		}
		row.FromLoop(loop)
		if reportFile != nil {
			plots.Add(&row)
		}
		if csv != nil {
			return csv.Add(&row)
		}
		return nil
	})
	if _, bad := errors.AsType[sim.ScenarioError](runErr); bad {
		return f.BlameSimulation(scenario, runErr)
	}
	if ctx.Err() != nil {
		return failed(errors.New("interrupted"))
	}

	// A run that broke down is still written out: the plots show why.
	result.scoredRun = newScoredRun(f, scenario, o.seed, loop.PLC.Process, loop.Judge)
	result.Passed = result.Passed && runErr == nil
	page := plots.Page(result.title(), result.Scores)
	if rival != nil && runErr == nil {
		result.Comparison = rival.Compare()
		page.Sections = slices.Insert(page.Sections, min(len(result.Scores), 1), result.Comparison.Section())
	}
	if csvFile != nil {
		runErr = cmp.Or(runErr, csvFile.Commit())
	}
	if reportFile != nil {
		runErr = cmp.Or(runErr, writePage(reportFile, page))
	}
	return cmp.Or(printResult(a, result, result.print), failed(runErr), result.verdict())
}
