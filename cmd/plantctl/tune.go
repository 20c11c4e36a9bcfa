package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"plantctl/controller"
	"plantctl/internal/config"
	"plantctl/internal/report"
	"plantctl/internal/trace"
	"plantctl/internal/tuning"
	"plantctl/pid/tune"
)

type tuneFlags struct {
	relayFlags
	process            tune.Process
	lags               []string
	delay, closedLoop  string
	loop, rule, terms  string
	keys               []string
	minimise, maximise string
	maxSensitivity     float64
	runs               int
	report             string
}

const maxTuneRuns = 100_000

func (a *app) tuneCommand() *cobra.Command {
	var o tuneFlags
	cmd := a.configCommand("tune [CONFIG]", "Tune a PID loop, or an MPC and its estimator", "none",
		func(ctx context.Context, f *config.File) error {
			return a.showTuning(o.report, func() (*tuning.Result, error) { return a.tuneConfig(ctx, f, &o) })
		})
	withConfig := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := o.checkFlags(cmd, len(args) > 0); err != nil {
			return err
		} else if len(args) > 0 {
			return withConfig(cmd, args)
		}
		return a.showTuning(o.report, o.tuneProcess)
	}
	flags := cmd.Flags()
	flags.Float64Var(&o.process.Gain, "gain", 0, "with no CONFIG, the process's gain")
	flags.StringArrayVar(&o.lags, "time-constant", nil, "with no CONFIG, its time constant, a `time`; may be repeated")
	flags.StringVar(&o.delay, "delay", "0s", "with no CONFIG, its delay, a `time`")
	flags.BoolVar(&o.process.Integrating, "integrating", false, "with no CONFIG, it integrates, and its gain is for each second")
	flags.StringVar(&o.loop, "loop", "", "`NAME` of the PID loop (default: the only one)")
	flags.StringVar(&o.rule, "rule", "zn", "`zn` for Ziegler-Nichols, simc, or none to start from the loop's own settings")
	flags.StringVar(&o.terms, "type", "", "`p`, pi or pid (default: as the loop is, or pid)")
	flags.StringVar(&o.closedLoop, "closed-loop-time", "0s", "the `time` constant that SIMC aims at; 0s is the delay")
	flags.StringVar(&o.minimise, "minimise", "", "go on to minimise a `SCORE` of the scenario, or the loop's itae, iae or ise")
	flags.StringVar(&o.maximise, "maximise", "", "or to maximise a `SCORE`")
	flags.StringSliceVar(&o.keys, "keys", nil, "instead of a loop, tune the `KEYS` that start so, such as mpc.inputs,estimator")
	flags.Float64Var(&o.maxSensitivity, "max-sensitivity", 0, "keep the loop's peak sensitivity below this while minimising")
	flags.IntVar(&o.runs, "runs", 200, "the most simulations to make")
	flags.StringVar(&o.report, "report", "", "write the result with plots to `FILE.html`")
	o.relayFlags.addTo(cmd)
	cmd.MarkFlagsMutuallyExclusive("minimise", "maximise")
	for _, ofLoop := range []string{"loop", "rule", "type", "max-sensitivity", "relay", "live", "endpoint", "at"} {
		cmd.MarkFlagsMutuallyExclusive("keys", ofLoop)
	}
	cmd.Example = "  plantctl tune --gain 2 --time-constant 23s --delay 6.5s --rule zn\n" +
		"  plantctl tune ultrafiltration --scenario servo --minimise itae --max-sensitivity 2\n" +
		"  plantctl tune separator --keys mpc.inputs,estimator --scenario upsets --minimise shortfall"
	return cmd
}

func (o *tuneFlags) checkFlags(cmd *cobra.Command, hasConfig bool) error {
	for _, name := range []string{"gain", "time-constant", "delay", "integrating"} {
		if hasConfig && cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s describes a process in the place of CONFIG; give one or the other", name)
		}
	}
	for _, name := range []string{"loop", "minimise", "maximise", "keys", "relay", "live", "endpoint", "at", "scenario", "set"} {
		if !hasConfig && cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s needs a CONFIG", name)
		}
	}
	searching := o.minimise+o.maximise != ""
	switch {
	case o.rule != "zn" && o.rule != "simc" && o.rule != "none":
		return fmt.Errorf("--rule: is %q; use zn, simc or none", o.rule)
	case !slices.Contains([]tune.Terms{"", tune.P, tune.PI, tune.PID}, tune.Terms(o.terms)):
		return fmt.Errorf("--type: is %q; use p, pi or pid", o.terms)
	case !searching && (o.keys != nil || o.rule == "none" || o.maxSensitivity != 0):
		return errors.New("--keys, --rule none and --max-sensitivity need --minimise or --maximise")
	case o.maxSensitivity != 0 && !(o.maxSensitivity > 1):
		return fmt.Errorf("--max-sensitivity: is %g; it must be above 1, and 1.4 to 2 is usual", o.maxSensitivity)
	case o.runs < 1 || o.runs > maxTuneRuns:
		return fmt.Errorf("--runs: is %d; give 1 to %d", o.runs, maxTuneRuns)
	}
	return o.check()
}

func (o *tuneFlags) ruleFor(fallback tune.Terms) (tuning.Rule, error) {
	closedLoop, err := parseTime("closed-loop-time", o.closedLoop)
	return tuning.Rule{Name: o.rule, Terms: cmp.Or(tune.Terms(o.terms), fallback), ClosedLoop: closedLoop}, err
}

func (o *tuneFlags) tuneProcess() (*tuning.Result, error) {
	p := o.process
	if p.Gain == 0 || math.IsNaN(p.Gain-p.Gain) {
		return nil, errors.New("tune takes a CONFIG, or a process as --gain, --time-constant and --delay")
	}
	p.TimeConstants = []float64{}
	for _, text := range o.lags {
		lag, err := parseTime("time-constant", text)
		if err != nil {
			return nil, err
		}
		p.TimeConstants = append(p.TimeConstants, lag.Seconds())
	}
	delay, badDelay := parseTime("delay", o.delay)
	rule, badRule := o.ruleFor(tune.PID)
	if p.Delay = delay.Seconds(); badDelay != nil || badRule != nil {
		return nil, cmp.Or(badDelay, badRule)
	}
	return tuning.ForProcess(p, rule)
}

func (a *app) showTuning(path string, find func() (*tuning.Result, error)) error {
	file, discard, err := optionalFile(path)
	if err != nil {
		return err
	}
	defer discard()
	r, err := find()
	if errors.Is(err, context.Canceled) {
		return failed(errors.New("interrupted"))
	} else if err != nil {
		return err
	}
	page, last := r.Page(), r.Stages[len(r.Stages)-1]
	var verdict error
	if last.Sensitivity != nil && math.IsInf(float64(*last.Sensitivity), 1) {
		r.TOML, r.Settings, verdict = "", nil, errors.New("these settings make the loop unstable; try another --rule or --type, or --minimise with --max-sensitivity")
	} else {
		page.Sections = append(page.Sections, report.Section{Title: "To paste, in the place of the old tuning", Code: r.TOML})
	}
	if r.History != nil && !last.Passed {
		verdict = cmp.Or(verdict, errors.New("no tuning was found that meets the scenario's expectations; this is the nearest"))
	}
	if file != nil {
		err = writePage(file, page)
	}
	return cmp.Or(printResult(a, r, page.Print), err, failed(verdict))
}

func findLoop(f *config.File, name string) (int, error) {
	var names []string
	for _, l := range f.PID {
		names = append(names, l.Name)
	}
	if i := slices.Index(names, name); i >= 0 || name == "" && len(names) == 1 {
		return max(i, 0), nil
	}
	return 0, fmt.Errorf("--loop: name one of the PID loops %q, or tune an MPC with --keys mpc,estimator", names)
}

func (a *app) tuneConfig(ctx context.Context, f *config.File, o *tuneFlags) (_ *tuning.Result, err error) {
	r := &tuning.Result{Config: f.Name}
	goal, keys := tuning.Goal{Seed: o.seed, Score: o.minimise + o.maximise, Maximise: o.maximise != "", Loop: -1}, o.keys
	if keys == nil {
		if goal.Loop, err = findLoop(f, o.loop); err != nil {
			return nil, err
		}
		l := &f.PID[goal.Loop]
		r.Loop, r.Shown, keys = l.Name, append([]string{l.Measurement}, l.Outputs()...), []string{"pid." + l.Name}
	} else {
		r.Shown = controlled(&f.Config)
	}
	if _, err = tuning.Select(f, keys); err != nil {
		return nil, fmt.Errorf("--keys: %w", err)
	}
	searching := goal.Score != ""
	if searching || o.scenario != "" {
		if goal.Scenario, err = f.Scenario(o.scenario); err != nil {
			return nil, err
		}
		goal.Score = cmp.Or(goal.Score, "itae")
		if err := goal.Check(); err != nil {
			return nil, err
		}
		r.Scenario, r.Score = goal.Scenario.Name, goal.Score
	} else {
		r.Shown = nil
	}
	if goal.Loop >= 0 && (o.rule != "none" || o.maxSensitivity != 0) {
		if r.Points, r.Source, err = a.findPoints(ctx, f, goal.Loop, &o.relayFlags); err != nil {
			return nil, err
		}
		r.Ultimate = &r.Points[0].Ultimate
	}
	add := func(name string, f *config.File) error {
		if goal.Scenario == nil {
			r.Add(name, f, goal.Loop, keys, nil)
			return nil
		}
		other := goal
		other.Seed++
		trial, err := goal.Try(ctx, f, r.Shown...)
		again, errAgain := other.Try(ctx, f)
		if err = cmp.Or(err, errAgain); err == nil {
			r.Add(name, f, goal.Loop, keys, trial)
			r.Stages[len(r.Stages)-1].OtherSeed = &again.Value
		}
		return failed(err)
	}
	if err := add("before", f); err != nil {
		return nil, err
	}
	if goal.Loop >= 0 && o.rule != "none" {
		rule, err := o.ruleFor(tuning.TermsOf(&f.PID[goal.Loop]))
		if err == nil {
			f, err = tuning.WithRule(f, goal.Loop, rule, r.Points, o.scheduleFor(&f.PID[goal.Loop]))
		}
		if r.Rule = o.rule; err != nil {
			return nil, err
		} else if err := add(o.rule, f); err != nil {
			return nil, err
		}
	}
	if !searching {
		return r, nil
	}
	if f, r.History, err = a.newSearch(f, o, goal, keys, r.Points).Run(ctx, f); err != nil {
		return nil, failed(err)
	}
	return r, add("optimised", f)
}

func (a *app) newSearch(f *config.File, o *tuneFlags, goal tuning.Goal, keys []string, points []tuning.Point) tuning.Search {
	said := time.Now()
	search := tuning.Search{Goal: goal, Runs: o.runs, Progress: func(runs int, best float64) {
		if time.Since(said) > 2*time.Second {
			said = time.Now()
			fmt.Fprintf(a.stderr, "run %d of at most %d: the best %s is %s\n", runs, o.runs, goal.Score, trace.Number(best))
		}
	}}
	search.Tunables, _ = tuning.Select(f, keys) // the keys have been checked
	if o.maxSensitivity != 0 {
		search.Excess = func(f *config.File) float64 { return tuning.Sensitivity(f, goal.Loop, points)/o.maxSensitivity - 1 }
	}
	return search
}

// controlled returns the signals that the outermost blocks hold and move.
func controlled(cfg *controller.Config) (names []string) {
	if cfg.MPC == nil {
		for _, l := range cfg.PID {
			names = append(append(names, l.Measurement), l.Outputs()...)
		}
		return names
	}
	for _, out := range cfg.MPC.Outputs {
		names = append(names, out.Name)
	}
	for _, in := range cfg.MPC.Inputs {
		names = append(names, in.Name)
	}
	return names
}
