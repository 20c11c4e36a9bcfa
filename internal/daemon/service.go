package daemon

import (
	"context"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// NotifyService tells systemd, if it started us, that the daemon is ready and
// then that it is alive, until ctx is cancelled. Each sign of life has passed
// through the scan's goroutine, so a hung scan gets the service restarted. A lost
// PLC does not: a restart would not bring it back.
func (d *Daemon) NotifyService(ctx context.Context) {
	every := 5 * time.Second
	if watchdog, err := systemd.SdWatchdogEnabled(false); err == nil && watchdog > 0 {
		every = min(every, watchdog/3)
	}
	defer systemd.SdNotify(false, systemd.SdNotifyStopping)
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for news := systemd.SdNotifyReady; ; news = systemd.SdNotifyWatchdog {
		s, err := d.Snapshot(ctx)
		if err != nil {
			return
		}
		status := s.Status.Mode.String()
		if reason := s.Status.Reason.String(); reason != "" {
			status += ": " + oneLine.Replace(reason)
		}
		if sent, err := systemd.SdNotify(false, news+"\nSTATUS="+status); !sent && err == nil {
			return // there is no service manager
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// oneLine keeps a server's words from adding lines to a notification.
var oneLine = strings.NewReplacer("\n", " ", "\r", " ")
