package main

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"plantctl/internal/config"
	"plantctl/internal/optimize"
)

type optimizeFlags struct{ output, report, recipe string }

func (a *app) optimizeCommand() *cobra.Command {
	var o optimizeFlags
	cmd := a.commandLoading(config.LoadProcess, "optimize CONFIG", "Find the best policy for a batch, a cycle or a filter's bed", "",
		func(ctx context.Context, f *config.File) error { return a.optimize(ctx, f, o) })
	cmd.Aliases = []string{"optimise"}
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the policy to `FILE`, for run --policy")
	cmd.Flags().StringVar(&o.report, "report", "", "write the result with plots to `FILE.html`")
	cmd.Flags().StringVar(&o.recipe, "recipe", "", "for diafiltration, write the recipe of this `NAME`, such as C-CVD, in place of the best policy")
	cmd.Example = "  plantctl optimize diafiltration-lactose --report lactose.html\n  plantctl optimize acoustic --set acoustic.k3=10 --output policy.toml"
	return cmd
}

func (a *app) optimize(ctx context.Context, f *config.File, o optimizeFlags) error {
	switch {
	case o.recipe != "" && (o.output == "" || f.Diafiltration == nil):
		return errors.New("--recipe picks what --output writes for a diafiltration; add --output, or leave it out")
	case o.output != "" && f.DepthFilter != nil:
		return errors.New("--output: a depth filter has no loop, and so no policy; --json gives its profiles")
	case f.IsSource(o.output) || f.IsSource(o.report):
		return errors.New("that would overwrite the configuration itself; name another file")
	}
	policyFile, discardPolicy, err := optionalFile(o.output)
	if err != nil {
		return err
	}
	defer discardPolicy()
	reportFile, discardReport, err := optionalFile(o.report)
	if err != nil {
		return err
	}
	defer discardReport()

	result, err := optimize.Run(ctx, f, o.recipe)
	if ctx.Err() != nil {
		return failed(errors.New("interrupted"))
	} else if err != nil {
		return err
	}
	if policyFile != nil {
		_, err = io.WriteString(policyFile, result.PolicyFile())
		err = failed(cmp.Or(err, policyFile.Commit()))
	}
	if reportFile != nil {
		err = cmp.Or(err, writePage(reportFile, result.Page(true)))
	}
	return cmp.Or(printResult(a, result, result.Page(false).Print), err)
}
