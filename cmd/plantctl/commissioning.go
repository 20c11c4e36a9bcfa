package main

import "github.com/spf13/cobra"

// commissioningCommands are those that bring a configuration and a PLC together.
func (a *app) commissioningCommands() []*cobra.Command {
	return []*cobra.Command{a.initCommand(), a.checkCommand()}
}
