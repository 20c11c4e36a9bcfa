package main

import (
	"encoding/json"
	"runtime/debug"
	"strings"
	"testing"
)

func TestVersionShowsTheCommitAndUncommittedChanges(t *testing.T) {
	var text strings.Builder
	stampOf(&debug.BuildInfo{Main: debug.Module{Version: "v1.2.3+dirty"}, Settings: []debug.BuildSetting{
		{Key: "vcs.revision", Value: "0123abcd"}, {Key: "vcs.time", Value: "2026-01-02T03:04:05Z"}, {Key: "vcs.modified", Value: "true"},
	}}).print(&text)
	wantText(t, text.String(), "plantctl version v1.2.3+dirty\ncommit 0123abcd of 2026-01-02T03:04:05Z, with uncommitted changes\n")
}

func TestVersionFlag(t *testing.T) {
	var got stamp
	if err := json.Unmarshal([]byte(plantctl(t, exitDone, "--version", "--json").stdout.String()), &got); err != nil || got != ownStamp() {
		t.Fatalf("got %+v, %v", got, err)
	}
	wantText(t, plantctl(t, exitDone, "--version").stdout.String(), "plantctl version "+got.Version)
	wantText(t, plantctl(t, exitDone, "--json").stdout.String(), "Available Commands")
	wantText(t, plantctl(t, exitUsage, "simm").stderr.String(), "unknown command")
}
