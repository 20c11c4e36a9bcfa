package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"plantctl/internal/atomicfile"
	"plantctl/internal/config"
	"plantctl/internal/tomlfile"
)

type initFlags struct {
	output           string
	scenarios, force bool
}

func (a *app) initCommand() *cobra.Command {
	var o initFlags
	cmd := &cobra.Command{
		Use: "init CONFIG", Short: "Copy a shipped configuration to a file of your own",
		ValidArgs: config.Shipped(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("init takes one of %s", strings.Join(config.Shipped(), ", "))
			}
			return a.initialise(strings.TrimSuffix(args[0], ".toml"), o)
		},
	}
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "`FILE` to write, or - for standard output (default CONFIG.toml)")
	cmd.Flags().BoolVar(&o.scenarios, "scenarios", false, "copy the rig's scenarios too, to the folder scenarios beside FILE")
	cmd.Flags().BoolVar(&o.force, "force", false, "replace files that exist")
	cmd.Flags().StringArrayVar(&a.sets, "set", nil, "change one key in the copy, as `key=value`; may be repeated")
	return cmd
}

type newFile struct {
	path string
	text []byte
}

func (a *app) initialise(name string, o initFlags) error {
	text, err := config.ShippedText(name)
	if err != nil {
		return err
	}
	if text, err = tomlfile.Edit(text, a.sets); err != nil {
		return err
	}
	f, err := config.Parse(name, text)
	if err != nil {
		return err
	}
	switch {
	case o.output == "-" && (o.scenarios || a.json):
		return errors.New("--output - prints the one file and nothing else; leave out --scenarios and --json")
	case o.output == "-":
		_, err := a.stdout.Write(text)
		return failed(err)
	case o.output == "":
		o.output = name + ".toml"
	}
	files := []newFile{{o.output, text}}
	for _, scenario := range f.ScenarioNames() {
		if text, err := f.ShippedScenario(scenario); err == nil && o.scenarios {
			files = append(files, newFile{filepath.Join(filepath.Dir(o.output), "scenarios", scenario+".toml"), text})
		}
	}
	for _, file := range files {
		if _, err := os.Lstat(file.path); err == nil && !o.force {
			return fmt.Errorf("%s exists; choose another name with --output, or replace it with --force", file.path)
		}
	}
	var result struct {
		Files []string `json:"files"`
	}
	for _, file := range files {
		if err := os.MkdirAll(filepath.Dir(file.path), 0o755); err != nil {
			return err
		}
		if err := atomicfile.Write(file.path, file.text, 0o644); err != nil {
			return err
		}
		result.Files = append(result.Files, file.path)
	}
	return printResult(a, result, func(w io.Writer) {
		fmt.Fprintf(w, "wrote %s\nedit it, then try: plantctl check %s\n", strings.Join(result.Files, ", "), o.output)
	})
}
