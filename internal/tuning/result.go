package tuning

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"plantctl/internal/analysis"
	"plantctl/internal/config"
	"plantctl/internal/report"
	"plantctl/internal/trace"
	"plantctl/pid"
	"plantctl/pid/tune"
)

// Result is what tune found.
type Result struct {
	Config string `json:"config,omitempty"`
	Loop   string `json:"loop,omitempty"`
	Source string `json:"source,omitempty"` // "model" or "relay"
	Rule   string `json:"rule,omitempty"`

	*tune.Ultimate         // of the first point
	*Settings              // the last stage's, unless it has a schedule
	Points         []Point `json:"points,omitempty"`

	Scenario string    `json:"scenario,omitempty"`
	Score    string    `json:"score,omitempty"`
	Stages   []Stage   `json:"stages,omitempty"`
	History  []float64 `json:"-"`
	TOML     string    `json:"toml"`

	// Shown are the signals that the stages' trials keep.
	Shown []string `json:"-"`
}

// Settings are a loop's terms, with times in seconds.
type Settings struct {
	Gain           float64 `json:"gain"`
	IntegralTime   float64 `json:"integral_time"`
	DerivativeTime float64 `json:"derivative_time"`
}

// Stage is a tuning on the way: "before", the rule's, and "optimised".
type Stage struct {
	Name        string           `json:"name"`
	Values      []Value          `json:"values"`
	Sensitivity *analysis.Number `json:"peak_sensitivity,omitempty"` // null if unstable
	*Trial
	// OtherSeed is the score under other noise, which shows a tuning fitted to one seed.
	OtherSeed *float64 `json:"value_on_another_seed,omitempty"`

	open []tune.Response
}

// Value is one key of a tuning.
type Value struct {
	Key   string  `json:"key"`
	Value float64 `json:"value"`
}

func terms(t pid.Tuning) string {
	return fmt.Sprintf("gain = %g\nintegral_time = \"%gs\"\nderivative_time = \"%gs\"\n", round(t.Gain), round(t.IntegralTime.Seconds()), round(t.DerivativeTime.Seconds()))
}

// ForProcess returns a rule's result for a continuous process, with no configuration.
func ForProcess(p tune.Process, rule Rule) (*Result, error) {
	point, err := FromProcess(p)
	if err != nil {
		return nil, fmt.Errorf("the process cannot be tuned: %w", err)
	}
	t, err := rule.Apply(point)
	if err != nil {
		return nil, err
	}
	s, action := &Settings{t.Gain, t.IntegralTime.Seconds(), t.DerivativeTime.Seconds()}, pid.Reverse
	if p.Gain < 0 {
		action = pid.Direct
	}
	open := func(omega float64) complex128 {
		jw := complex(0, omega)
		c := 1 + jw*complex(s.DerivativeTime, 0)/(1+jw*complex(s.DerivativeTime/10, 0))
		if s.IntegralTime > 0 {
			c += 1 / (jw * complex(s.IntegralTime, 0))
		}
		return complex(math.Copysign(s.Gain, p.Gain), 0) * c * p.At(omega)
	}
	stage := Stage{Name: rule.Name, Values: []Value{{"gain", s.Gain}, {"integral_time", s.IntegralTime}, {"derivative_time", s.DerivativeTime}},
		Sensitivity: new(analysis.Number(peakOf(open, point.Ultimate, math.Inf(1)))), open: []tune.Response{open}}
	return &Result{Source: "model", Rule: rule.Name, Ultimate: &point.Ultimate, Settings: s, Points: []Point{point}, Stages: []Stage{stage},
		TOML: fmt.Sprintf("action = %q\n%s", action, terms(t))}, nil
}

// Add appends a stage, which shows the keys that have one of the prefixes. loop is -1 for none.
func (r *Result) Add(name string, f *config.File, loop int, prefixes []string, trial *Trial) {
	stage := Stage{Name: name, Trial: trial}
	chosen, _ := Select(f, prefixes)
	for _, t := range chosen {
		stage.Values = append(stage.Values, Value{t.Key, t.Value})
	}
	if r.Points != nil {
		stage.Sensitivity = new(analysis.Number(Sensitivity(f, loop, r.Points)))
	}
	for _, p := range r.Points {
		open, _ := loopResponse(f, loop, p)
		stage.open = append(stage.open, open)
	}
	r.Stages, r.TOML, r.Settings = append(r.Stages, stage), pasted(f, chosen), nil
	if loop >= 0 && f.PID[loop].Schedule == nil {
		t := f.PID[loop].Tuning
		r.Settings = &Settings{t.Gain, t.IntegralTime.Seconds(), t.DerivativeTime.Seconds()}
	}
}

// pasted returns the TOML of some tunables, with each loop that they touch whole.
func pasted(f *config.File, chosen []config.Tunable) string {
	var out strings.Builder
	for _, l := range f.PID {
		if !slices.ContainsFunc(chosen, func(t config.Tunable) bool { return strings.HasPrefix(t.Key, "pid."+l.Name+".") }) {
			continue
		}
		if fmt.Fprintf(&out, "\n[pid.%s]\n", l.Name); l.Schedule == nil {
			out.WriteString(terms(l.Tuning))
			continue
		}
		fmt.Fprintf(&out, "schedule_by = %q\nschedule = [\n", l.ScheduleBy)
		for _, p := range l.Schedule {
			fmt.Fprintf(&out, "  { at = %g, %s },\n", p.At, strings.ReplaceAll(strings.TrimSpace(terms(p.Tuning)), "\n", ", "))
		}
		out.WriteString("]\n")
	}
	open := ""
	for _, t := range chosen {
		if last := strings.LastIndex(t.Key, "."); !strings.HasPrefix(t.Key, "pid.") {
			if open != t.Key[:last] {
				open = t.Key[:last]
				fmt.Fprintf(&out, "\n[%s]\n", open)
			}
			fmt.Fprintf(&out, "%s = %g\n", t.Key[last+1:], t.Value)
		}
	}
	return strings.TrimPrefix(out.String(), "\n")
}

// Page returns the result for people, but for its TOML.
func (r *Result) Page() *report.Page {
	page := &report.Page{Title: strings.TrimSpace("Tuning " + r.Config + " " + r.Loop)}
	if r.Points != nil {
		page.Sections = append(page.Sections, r.pointsSection())
	}
	page.Sections = append(page.Sections, report.Section{Title: "Settings, with times in seconds", Table: r.table(), Charts: r.charts()})
	return page
}

func (r *Result) pointsSection() report.Section {
	section := report.Section{Title: "The loop, from its " + strings.Replace(r.Source, "relay", "relay experiment", 1)}
	rows := [][]string{{"at", "ultimate gain", "ultimate period, s", "process gain", "time constants, s", "delay, s"}}
	misfit := 0.0
	for i, p := range r.Points {
		at, lags := "", []string(nil)
		if p.At != nil {
			at = trace.Number(*p.At)
		}
		if p.Process.Integrating {
			lags = []string{"integrating"}
		}
		for _, tau := range p.Process.TimeConstants {
			lags = append(lags, analysis.Number(tau).String())
		}
		rows = append(rows, []string{at, trace.Number(p.Gain), trace.Number(p.Period), analysis.Number(p.Process.Gain).String(), strings.Join(lags, ", "), analysis.Number(p.Process.Delay).String()})
		if p.time != nil {
			misfit = max(misfit, p.Misfit)
			section.Text = fmt.Sprintf("The fit misses %.1f %% of the oscillation, noise included; above 10 %%, doubt these figures. "+
				"A relay shows the process near its ultimate frequency, so its gain and longest time constant are well known only as a ratio.", 100*misfit)
			section.Charts = append(section.Charts,
				report.Chart{Title: fmt.Sprintf("Point %d: the measurement", i+1), XLabel: "time, s", Series: []report.Series{{Name: "measurement", X: p.time, Y: p.y}}},
				report.Chart{Title: fmt.Sprintf("Point %d: the relay", i+1), XLabel: "time, s", Series: []report.Series{{Name: "output", X: p.time, Y: p.u, Style: report.Steps}}})
		}
	}
	for i := 0; r.Points[0].At == nil && i < len(rows); i++ {
		rows[i] = rows[i][1:]
	}
	section.Table = report.NewTable(rows)
	return section
}

func (r *Result) table() *report.Table {
	rows := [][]string{{""}}
	put := func(label string, column int, text string) {
		i := slices.IndexFunc(rows, func(row []string) bool { return row[0] == label })
		if i < 0 {
			i, rows = len(rows), append(rows, append([]string{label}, make([]string, len(r.Stages))...))
		}
		rows[i][column+1] = text
	}
	for k, s := range r.Stages {
		rows[0] = append(rows[0], s.Name)
		for _, v := range s.Values {
			put(v.Key, k, trace.Number(v.Value))
		}
	}
	for k, s := range r.Stages {
		if s.Sensitivity != nil {
			put("peak sensitivity", k, strings.Replace(s.Sensitivity.String(), "none", "unstable", 1))
		}
		if s.Trial == nil {
			continue
		}
		put(r.Score+" on "+r.Scenario, k, trace.Number(s.Value))
		if s.OtherSeed != nil {
			put("the same on another seed", k, trace.Number(*s.OtherSeed))
		}
		for _, o := range s.Scores {
			if !o.Passed {
				put(o.Name, k, trace.Number(o.Value)+" (missed)")
			} else if o.Name != r.Score {
				put(o.Name, k, trace.Number(o.Value))
			}
		}
	}
	return report.NewTable(rows)
}

func (r *Result) charts() (charts []report.Chart) {
	for i, name := range r.Shown {
		chart := report.Chart{Title: name + " on " + r.Scenario, XLabel: "time, s"}
		for _, s := range r.Stages {
			if s.Trial != nil {
				chart.Series = append(chart.Series, report.Series{Name: s.Name, X: s.time, Y: s.curves[i]})
			}
		}
		charts = append(charts, chart)
	}
	for i, p := range r.Points {
		chart := report.Chart{Title: fmt.Sprintf("Point %d: the sensitivity", i+1), XLabel: "frequency, Hz", YLabel: "magnitude", LogX: true}
		for _, s := range r.Stages {
			series := report.Series{Name: s.Name}
			for hertz := 0.01 / p.Period; hertz < 3/p.Period; hertz *= 1.02 {
				series.X, series.Y = append(series.X, hertz), append(series.Y, 1/cmplx.Abs(1+s.open[i](2*math.Pi*hertz)))
			}
			chart.Series = append(chart.Series, series)
		}
		charts = append(charts, chart)
	}
	if r.History != nil {
		series := report.Series{Name: r.Score, Y: r.History, Style: report.Steps}
		for run := range r.History {
			series.X = append(series.X, float64(run+1))
		}
		charts = append(charts, report.Chart{Title: "The best " + r.Score + " so far", XLabel: "runs", Series: []report.Series{series}})
	}
	return charts
}
