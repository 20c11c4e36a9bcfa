package main

import (
	"debug/buildinfo"
	"os/exec"
	"runtime/debug"
	"testing"
)

// rising are versions as Go gives them to successive commits, with Debian's for each.
var rising = []struct{ module, debian string }{
	{"v0.0.0-20260102030405-ffffffffffff", "0.0.0~20260102030405.ffffffffffff"},
	{"v0.0.0-20260102030405-ffffffffffff+dirty", "0.0.0~20260102030405.ffffffffffff+dirty"},
	{"v0.0.0-20260102030406-000000000000", "0.0.0~20260102030406.000000000000"},
	{"v0.1.0", "0.1.0"},
	{"v0.1.0+dirty", "0.1.0+dirty"},
	{"v0.1.1-0.20260203040506-0123456789ab", "0.1.1~0.20260203040506.0123456789ab"},
	{"v0.1.1-rc.1", "0.1.1~rc.1"},
	{"v0.1.1-rc.1.0.20260304050607-0123456789ab", "0.1.1~rc.1.0.20260304050607.0123456789ab"},
	{"v0.1.1-rc.2", "0.1.1~rc.2"},
	{"v0.1.1", "0.1.1"},
	{"v0.10.0", "0.10.0"},
}

func needTool(t *testing.T, name string) {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		t.Skipf("%s is not installed", name)
	}
}

func TestDebianVersion(t *testing.T) {
	for _, v := range rising {
		if got := (stamp{module: v.module}).debian(); got != v.debian {
			t.Errorf("%s gives %s, want %s", v.module, got, v.debian)
		}
	}
}

func TestVersionsRiseForDpkg(t *testing.T) {
	needTool(t, "dpkg")
	for i, later := range rising[1:] {
		if out, err := exec.Command("dpkg", "--compare-versions", rising[i].debian, "lt", later.debian).CombinedOutput(); err != nil || len(out) > 0 {
			t.Errorf("%s is not before %s: %v %s", rising[i].debian, later.debian, err, out)
		}
	}
}

func TestStampNeedsACommit(t *testing.T) {
	info := &buildinfo.BuildInfo{Main: debug.Module{Version: "(devel)"}}
	if _, err := stampOf(info); err == nil {
		t.Error("a binary without a commit was accepted")
	}
	info.Main.Version = "v1.0.0+dirty"
	info.Settings = []debug.BuildSetting{{Key: "vcs.time", Value: "1970-01-01T00:01:00Z"}, {Key: "vcs.modified", Value: "true"}}
	if s, err := stampOf(info); err != nil || s.module != "v1.0.0+dirty" || s.time.Unix() != 60 || !s.dirty {
		t.Errorf("got %+v, %v", s, err)
	}
}
