package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/rs/zerolog/diode"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// logFlags choose how a long-running command logs.
type logFlags struct{ format string }

func (o *logFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().StringVar(&o.format, "log-format", "", "`text` or json (default: text on a terminal, else json)")
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// open returns a logger that never blocks: if its reader stalls, lines are
// dropped and counted. Call flush before the command returns; a second call
// does nothing.
func (o *logFlags) open(stderr io.Writer) (log zerolog.Logger, flush func(), err error) {
	out := io.Writer(struct{ io.Writer }{stderr}) // hides Close, which would close stderr
	switch terminal := isTerminal(stderr); {
	case o.format == "text" || o.format == "" && terminal:
		out = zerolog.ConsoleWriter{Out: out, TimeFormat: time.TimeOnly, NoColor: !terminal || os.Getenv("NO_COLOR") != ""}
	case o.format != "" && o.format != "json":
		return log, nil, fmt.Errorf("--log-format: %q is not a format; use text or json", o.format)
	}
	direct := zerolog.New(out).With().Timestamp().Logger()
	queue := diode.NewWriter(out, 1024, 20*time.Millisecond, func(missed int) { direct.Warn().Msgf("%d log lines were dropped", missed) })
	flush = sync.OnceFunc(func() {
		flushed := make(chan struct{})
		go func() { queue.Close(); close(flushed) }()
		select {
		case <-flushed:
		case <-time.After(2 * time.Second): // a stalled reader must not keep the process alive
		}
	})
	return direct.Output(queue), flush, nil
}
