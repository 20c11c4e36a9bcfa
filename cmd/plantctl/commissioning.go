package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"plantctl/internal/config"
	"plantctl/plant"
	"plantctl/plant/opcua"
)

// commissioningCommands are those that bring a configuration and a PLC together.
func (a *app) commissioningCommands() []*cobra.Command {
	return []*cobra.Command{a.initCommand(), a.checkCommand(), a.browseCommand(), a.certCommand(), a.hilCommand()}
}

// reach returns the file's OPC UA settings for a command that does not use all
// its nodes, and so must not insist on their ids.
func reach(f *config.File, endpoint string) (opcua.Config, error) {
	if f.OPCUA == nil {
		return f.Connection(endpoint)
	}
	connection := *f.OPCUA
	connection.Endpoint = cmp.Or(endpoint, connection.Endpoint)
	if err := connection.Check(plant.NoHandshake, nil); err != nil {
		return connection, f.Blame(err)
	}
	return connection, f.Blame(connection.CheckFiles())
}

// reworded is an error with another text.
type reworded struct {
	cause error
	text  string
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.cause }

// peerError makes an error from talking to a server fit for a terminal, and
// marks it as the job's failure unless it lies in the input.
func peerError(err error) error {
	if err == nil {
		return nil
	}
	err = reworded{err, strings.Map(printable, err.Error())}
	if errors.Is(err, opcua.ErrConfig) {
		return err
	}
	return failed(err)
}

var escapeTOML = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// quoteTOML returns text as a TOML string, with spaces for control characters.
func quoteTOML(text string) string {
	return `"` + escapeTOML.Replace(strings.Map(printable, text)) + `"`
}
