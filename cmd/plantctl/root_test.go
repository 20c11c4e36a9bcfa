package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
)

func TestAnErrorWithNoResultIsOneJSONObject(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "late.csv", "time,Transducer,Filtrate\n0,1,\n1,1,\n2,1,\n3,1,0.1\n4,1,0.1\n5,1,0.1\n")
	for line, status := range map[string]int{
		"simulate":                       exitUsage,
		"sim --unknown":                  exitUsage,
		"sim separator --seed x":         exitUsage,
		"user":                           exitUsage,
		"user ad someone":                exitUsage,
		"user list --state-dir none":     exitUsage,
		"user remove a --state-dir none": exitUsage,
		"status --state-dir none":        exitFailed,
		"tune --gain 1e-320 --time-constant 23s --delay 1s":                                                               exitFailed,
		"identify late.csv --rows 1:3 --model rig --config acoustic --parameters k3 --input Transducer --output Filtrate": exitUsage,
	} {
		if r := decode[struct{ Error string }](plantctl(t, status, append(strings.Fields(line), "--json")...)); r.Error == "" {
			t.Errorf("%s gave no error", line)
		}
	}
	if _, err := os.Stat("none"); err == nil {
		t.Error("a command that failed made its state directory")
	}
}

func TestAnInterruptIsNotBadUsage(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	for _, line := range []string{"sim separator", "sim separator --seeds 2", "analyze wood-berry", "tune ultrafiltration --rule none --minimise itae"} {
		var stderr buffer
		if status := run(ctx, strings.Fields(line), io.Discard, &stderr); status != exitFailed || !contains(&stderr, "plantctl: interrupted") {
			t.Errorf("%s: status %d, %s", line, status, stderr.String())
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestExportThatCannotWriteFailsAsAJob(t *testing.T) {
	dir := t.TempDir()
	plantctl(t, exitDone, "run", "separator", "--simulate", "--speed", "1000", "--for", "10s", "--state-dir", dir, "--listen", "127.0.0.1:0")
	if status := run(t.Context(), []string{"export", "--state-dir", dir}, fullDisk{}, io.Discard); status != exitFailed {
		t.Errorf("status %d", status)
	}
}
