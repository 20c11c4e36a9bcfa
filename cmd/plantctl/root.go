package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"plantctl/internal/config"
	"plantctl/internal/tomlfile"
)

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1 // the job or an expectation failed
	exitUsage  = 2 // bad usage or input
)

// jobError marks a failure of the job itself. Any other error is bad usage or input.
type jobError struct{ error }

func (e jobError) Unwrap() error { return e.error }

func failed(err error) error {
	if err == nil {
		return nil
	}
	return jobError{err}
}

// app is what all commands share.
type app struct {
	stdout, stderr io.Writer
	json           bool
	printed        bool // a result has gone to standard output
	sets           []string
}

// run carries out a command line and returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: stderr}
	root := &cobra.Command{
		Use:   "plantctl",
		Short: "A real-time controller that runs beside a PLC",
		Long: "plantctl reads a PLC's sensors over OPC UA, runs PID and MPC, and writes commands back.\n\n" +
			"CONFIG is a TOML file, or one of: " + strings.Join(config.Shipped(), ", ") + ".\n" +
			"Exit status: 0 done, 1 the job or an expectation failed, 2 bad usage or input.",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result as one JSON object")
	a.addVersionFlag(root)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(a.demoCommand(), a.runCommand(), a.simCommand(), a.serveCommand())
	root.AddCommand(a.commissioningCommands()...)
	root.AddCommand(a.statusCommand(), a.setCommand(), a.userCommand(), a.exportCommand(), a.replayCommand())
	root.AddCommand(a.steptestCommand(), a.identifyCommand(), a.tuneCommand(), a.analyzeCommand(), a.optimizeCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitDone
	}
	fmt.Fprintln(stderr, "plantctl:", err)
	if a.json && !a.printed {
		printResult(a, struct {
			Error string `json:"error"`
		}{err.Error()}, nil)
	}
	if _, ok := errors.AsType[jobError](err); ok {
		return exitFailed
	}
	return exitUsage
}

// printResult writes a command's result: as JSON if asked, and otherwise for people.
func printResult[T any](a *app, result T, forPeople func(w io.Writer)) error {
	a.printed = true
	if !a.json {
		forPeople(a.stdout)
		return nil
	}
	encoder := json.NewEncoder(a.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return failed(encoder.Encode(result))
}

// configCommand returns a command whose one argument is CONFIG, with --set. If
// fallback is not empty, CONFIG may be left out.
func (a *app) configCommand(use, short, fallback string, do func(ctx context.Context, f *config.File) error) *cobra.Command {
	return a.commandLoading(config.Load, use, short, fallback, do)
}

// addPolicyFlag lets a command run a stored policy in place of the best one.
func (a *app) addPolicyFlag(cmd *cobra.Command) {
	policy := cmd.Flags().String("policy", "", "run the policy that optimize wrote to `FILE`")
	cmd.PreRun = func(*cobra.Command, []string) {
		if *policy != "" {
			a.sets = append(a.sets, "policy.file="+*policy)
		}
	}
}

// commandLoading is configCommand with another way to load CONFIG.
func (a *app) commandLoading(load func(name string, sets []string) (*config.File, error), use, short, fallback string, do func(ctx context.Context, f *config.File) error) *cobra.Command {
	cmd := &cobra.Command{
		Use: use, Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 || len(args) == 0 && fallback != "" {
				return nil
			}
			return fmt.Errorf("%s takes one CONFIG: a TOML file, or one of %s", cmd.Name(), strings.Join(config.Shipped(), ", "))
		},
		ValidArgsFunction: cobra.FixedCompletions(config.Shipped(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			f, err := load(append(args, fallback)[0], a.sets)
			if err != nil {
				return err
			}
			if f.Warning != "" {
				fmt.Fprintln(a.stderr, "plantctl:", f.Warning)
			}
			return do(cmd.Context(), f)
		},
	}
	cmd.Flags().StringArrayVar(&a.sets, "set", nil, "change one key of CONFIG, as `key=value`; may be repeated")
	return cmd
}

// durationFlag is a positive time, written as in a configuration.
type durationFlag time.Duration

func (d *durationFlag) Type() string { return "time" }

func (d *durationFlag) String() string {
	if *d == 0 {
		return ""
	}
	return time.Duration(*d).String()
}

func (d *durationFlag) Set(text string) error {
	v, err := tomlfile.ParseDuration(text)
	if err != nil || v <= 0 {
		return errors.New("give a positive time such as 60s, 45min or 2h")
	}
	*d = durationFlag(v)
	return nil
}
