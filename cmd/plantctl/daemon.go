package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"plantctl/internal/api"
	"plantctl/internal/daemon"
	"plantctl/internal/statedir"
)

const defaultListen = "127.0.0.1:8484"

// daemonFlags are shared by the commands that run a daemon.
type daemonFlags struct {
	logFlags
	paceFlags
	scenarioFlags
	mode, listen, stateDir string
}

func (o *daemonFlags) addTo(cmd *cobra.Command, speedHelp, stateHelp string) {
	o.logFlags.addTo(cmd)
	o.paceFlags.addTo(cmd, speedHelp)
	o.scenarioFlags.addTo(cmd)
	cmd.Flags().StringVar(&o.listen, "listen", "", "`ADDR` of the API (default "+defaultListen+", or any free port if that is taken)")
	cmd.Flags().StringVar(&o.stateDir, "state-dir", "", stateHelp)
}

// host is what surrounds a daemon: its state directory and its API. It is set up
// before anything connects to a PLC.
type host struct {
	flags  *daemonFlags
	log    zerolog.Logger
	dir    *statedir.Dir
	server *api.Server
}

func openHost(o *daemonFlags, log zerolog.Logger) (*host, error) {
	dir, err := statedir.Open(o.stateDir)
	if errors.Is(err, statedir.ErrInUse) {
		return nil, failed(err)
	} else if err != nil {
		return nil, err
	}
	server, err := api.Listen(cmp.Or(o.listen, defaultListen))
	if err != nil && o.listen == "" {
		server, err = api.Listen("127.0.0.1:0")
	}
	if err != nil {
		dir.Close()
		return nil, listenError(err)
	}
	return &host{flags: o, log: log, dir: dir, server: server}, nil
}

// listenError tells a port that is taken from an address that makes no sense.
func listenError(err error) error {
	_, badAddress := errors.AsType[*net.AddrError](err)
	_, refused := errors.AsType[*net.OpError](err)
	if err = fmt.Errorf("--listen: %w", err); refused && !badAddress {
		return failed(err)
	}
	return err
}

func (h *host) close() {
	h.server.Close()
	h.dir.Close()
}

// newDaemon completes the options from the flags, and puts the daemon behind the API.
func (h *host) newDaemon(opt daemon.Options) (*daemon.Daemon, error) {
	opt.Mode, opt.Speed, opt.Log = h.flags.mode, h.flags.speed, h.log
	opt.For = cmp.Or(time.Duration(h.flags.duration), opt.For)
	d, err := daemon.New(opt)
	if err != nil {
		return nil, err
	}
	if err := h.dir.SetAddress(h.server.URL()); err != nil {
		h.log.Warn().Msgf("other commands will not find the daemon by its state directory: %v", err)
	}
	h.server.Start(d)
	h.log.Info().Str("api", h.server.URL()).Str("state", h.dir.Path).Msgf("%s is starting, with a scan each %v", opt.File.Name, opt.File.Period)
	return d, nil
}

// run runs a daemon to its end.
func (h *host) run(ctx context.Context, d *daemon.Daemon) error {
	return failed(d.Run(ctx))
}
