package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"plantctl/internal/config"
)

type checkFlags struct{ endpoint string }

func (a *app) checkCommand() *cobra.Command {
	var o checkFlags
	cmd := a.configCommand("check CONFIG", "Check a configuration", "",
		func(ctx context.Context, f *config.File) error { return a.check(ctx, f, o) })
	cmd.Flags().StringVar(&o.endpoint, "endpoint", "", "the PLC's `URL`, in place of the configuration's")
	return cmd
}

type checkResult struct {
	Config    string   `json:"config"`
	OK        bool     `json:"ok"`
	Period    float64  `json:"period"`
	Signals   int      `json:"signals"`
	Commanded []string `json:"commanded"`
	Request   int      `json:"request"`
	Loops     int      `json:"pid_loops"`
	Inputs    int      `json:"mpc_inputs"`
	Outputs   int      `json:"mpc_outputs"`
	Endpoint  string   `json:"endpoint,omitempty"`
	Scenarios []string `json:"scenarios"`
}

func (a *app) check(_ context.Context, f *config.File, o checkFlags) error {
	r := checkResult{Config: f.Name, OK: true, Period: f.Period.Seconds(), Signals: len(f.Signals), Request: int(f.Request()),
		Loops: len(f.PID), Commanded: []string{}, Scenarios: []string{}}
	for _, s := range f.Signals {
		if s.Command != "" {
			r.Commanded = append(r.Commanded, s.Name)
		}
	}
	if f.MPC != nil {
		r.Inputs, r.Outputs = len(f.MPC.Inputs), len(f.MPC.Outputs)
	}
	if f.OPCUA != nil || o.endpoint != "" {
		connection, err := f.Connection(o.endpoint)
		if err != nil {
			return err
		}
		r.Endpoint = connection.Endpoint
	}
	if f.Sim.Rig != "" {
		if err := f.CheckSimulation(); err != nil {
			return err
		}
		r.Scenarios = append(r.Scenarios, f.ScenarioNames()...)
	}
	return printResult(a, r, r.print)
}

func (r checkResult) print(w io.Writer) {
	fmt.Fprintf(w, "%s is valid\n", r.Config)
	rows := [][]string{
		{"scan", fmt.Sprintf("each %g s, %d signals", r.Period, r.Signals)},
		{"blocks", fmt.Sprintf("%d PID loops; MPC with %d inputs and %d outputs", r.Loops, r.Inputs, r.Outputs)},
		{"commands", fmt.Sprintf("%s (request %d)", strings.Join(r.Commanded, ", "), r.Request)},
	}
	if r.Inputs == 0 {
		rows[1][1] = fmt.Sprintf("%d PID loops; no MPC", r.Loops)
	}
	if r.Endpoint != "" {
		rows = append(rows, []string{"PLC", r.Endpoint})
	}
	if len(r.Scenarios) > 0 {
		rows = append(rows, []string{"scenarios", strings.Join(r.Scenarios, ", ")})
	}
	printTable(w, rows)
}
