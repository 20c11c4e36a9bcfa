//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// process is plantctl in a process of its own, which can be sent signals.
type process struct {
	*exec.Cmd
	log buffer
}

// spawnDaemon starts a daemon and waits until it answers.
func spawnDaemon(t *testing.T, config, endpoint, dir string, more ...string) *process {
	t.Helper()
	args := append([]string{"run", config, "--endpoint", endpoint, "--mode", "auto", "--state-dir", dir, "--listen", "127.0.0.1:0"}, more...)
	p := &process{Cmd: exec.Command(os.Args[0], args...)}
	p.Env, p.Stderr = append(os.Environ(), asCommand+"=1"), &p.log
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Process.Kill(); p.Wait() })
	logged(t, &p.log, "console")
	return p
}

func TestSIGHUPReloadsAndSIGTERMHandsBack(t *testing.T) {
	t.Parallel()
	dir, server := t.TempDir(), start(t, "serve", "separator", "--listen", "127.0.0.1:0")
	path := filepath.Join(dir, "plant.toml")
	plantctl(t, exitDone, "init", "separator", "-o", path)
	original := readFile(t, path)
	daemon := spawnDaemon(t, path, logged(t, &server.stderr, "endpoint"), dir)
	awaitMode(t, dir, "auto")
	plantctl(t, exitDone, "set", "mpc.RecircFlowSP.max", "1.2", "--state-dir", dir)

	for _, c := range [][3]string{{"horizon = 30", "horizon = thirty", "line "}, {"[1.7, 2.3]", "[1.6, 2.3]", "needs a restart"}} {
		writeFile(t, path, strings.Replace(original, c[0], c[1], 1))
		daemon.Process.Signal(syscall.SIGHUP)
		eventually(t, "the refusal", func() bool { return strings.Contains(alarm(status(t, dir), "reload").Text, c[2]) })
	}
	writeFile(t, path, strings.NewReplacer("horizon = 30", "horizon = 40", "gain = 0.0116", "gain = 0.013").Replace(original))
	daemon.Process.Signal(syscall.SIGHUP)
	eventually(t, "the new horizon", func() bool { s := status(t, dir); return len(s.Inputs) > 0 && len(s.Inputs[0].Future) == 40 })
	if s := status(t, dir); s.Mode != "auto" || alarm(s, "reload").Active || setting(s, "mpc.RecircFlowSP.max") != "1.2" || contains(&server.stderr, "own loops") {
		t.Errorf("after the reloads: %+v", s)
	}

	daemon.Process.Signal(syscall.SIGTERM)
	if err := daemon.Wait(); err != nil {
		t.Errorf("%v\n%s", err, daemon.log.String())
	}
	wantText(t, daemon.log.String(), "stopped; the PLC is in charge")
	eventually(t, "the PLC to take over", func() bool { return contains(&server.stderr, "own loops") })
}

func TestBatchSurvivesBeingKilled(t *testing.T) {
	t.Parallel()
	dir, server := t.TempDir(), start(t, "serve", "diafiltration-radiopaque", "--listen", "127.0.0.1:0")
	endpoint := logged(t, &server.stderr, "endpoint")
	await := func(state string) {
		eventually(t, "a batch that is "+state, func() bool { return status(t, dir).Batch.State == state })
	}
	restart := func(old *process) *process {
		old.Process.Kill()
		old.Wait()
		return spawnDaemon(t, "diafiltration-radiopaque", endpoint, dir)
	}
	daemon := spawnDaemon(t, "diafiltration-radiopaque", endpoint, dir)
	eventually(t, "some progress", func() bool { return status(t, dir).Batch.Seconds > 1 })
	plantctl(t, exitDone, "set", "batch", "hold", "--state-dir", dir)
	held := *status(t, dir).Batch

	daemon = restart(daemon)
	awaitMode(t, dir, "auto")
	if b := status(t, dir).Batch; b.State != "held" || b.Seconds != held.Seconds || b.Phase != "concentrate" {
		t.Errorf("%+v came back as %+v", held, b)
	}
	plantctl(t, exitDone, "set", "batch", "resume", "--state-dir", dir)
	restart(daemon)
	await("running")
	plantctl(t, exitDone, "set", "batch", "abort", "--state-dir", dir)
	if b := status(t, dir).Batch; b.State != "aborted" || b.Number != 1 {
		t.Errorf("at last it is %+v", b)
	}
}
