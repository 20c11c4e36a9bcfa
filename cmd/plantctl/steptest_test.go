package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestLiveStepTestKeepsItsRecordWhenKilled(t *testing.T) {
	t.Parallel()
	dir, server := t.TempDir(), start(t, "serve", "separator-supervisory", "--listen", "127.0.0.1:0")
	record := writeFile(t, filepath.Join(dir, "test.csv"), "earlier\n")
	test := exec.CommandContext(t.Context(), os.Args[0], "steptest", "separator-supervisory", "--endpoint", logged(t, &server.stderr, "endpoint"),
		"--state-dir", dir, "--listen", "127.0.0.1:0", "--input", "HeavyFlowSP=1.9:2.1", "--limit", "HeavyDensity=1:", "--hold", "10s", "--csv", record)
	test.Env = append(os.Environ(), asCommand+"=1")
	if err := test.Start(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "rows on the disk", func() bool { return strings.Count(readFile(t, record), "\n") > 15 })
	test.Process.Kill()
	test.Wait()
	if sent := readCSV(t, record)("HeavyFlowSP"); len(sent) < 15 || sent[0] != 2 {
		t.Errorf("the record holds %v", sent)
	}
}
