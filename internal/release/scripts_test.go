//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// machine is a folder that stands in for the root of a system. Its commands
// print how they were called, and succeed.
type machine struct {
	t    *testing.T
	root string
}

func newMachine(t *testing.T, folders ...string) machine {
	m := machine{t, t.TempDir()}
	for _, folder := range append(folders, "bin") {
		if err := os.MkdirAll(filepath.Join(m.root, folder), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"systemctl", "groupadd", "useradd", "install"} {
		m.command(name, `echo "ran `+name+` $*"`)
	}
	m.command("getent", "exit 2")
	m.command("rmdir", "exec "+must(exec.LookPath("rmdir"))+` "$@"`)
	return m
}

func (m machine) command(name, body string) {
	save(m.t, m.root, file{"bin/" + name, 0o755, []byte("#!/bin/sh\n" + body + "\n")})
}

// run runs a maintainer script with its paths moved into the machine.
func (m machine) run(script string, args ...string) (string, error) {
	moved := strings.NewReplacer(" /etc/", " ./etc/", " /var/", " ./var/", " /run/", " ./run/")
	text := moved.Replace(string(embedded(debianFiles, "debian/"+script)))
	cmd := exec.Command("/bin/sh", append([]string{"-c", text, script}, args...)...)
	cmd.Dir, cmd.Env = m.root, []string{"PATH=" + filepath.Join(m.root, "bin")}
	return output(cmd)
}

const systemdRuns = "run/systemd/system"

func TestInstallAndUpgradeLeaveTheServiceAlone(t *testing.T) {
	for _, folder := range []string{systemdRuns, "run"} {
		m := newMachine(t, folder)
		out := must(m.run("postinst", "configure", "")) +
			must(m.run("prerm", "upgrade", "2")) + must(m.run("postrm", "upgrade", "2")) + must(m.run("postinst", "configure", "1"))
		wantText(t, out, "ran useradd --system", "ran install -d -g plantctl -m 750 ./etc/plantctl")
		for line := range strings.Lines(out) {
			harmless := strings.Contains(line, "daemon-reload") || strings.Contains(line, "is-active")
			if strings.HasPrefix(line, "ran systemctl") && (!harmless || folder != systemdRuns) {
				t.Errorf("with %s: %s", folder, line)
			}
		}
	}
}

func TestRemovalStopsTheServiceOrFails(t *testing.T) {
	m := newMachine(t, systemdRuns)
	wantText(t, must(m.run("prerm", "remove")), "ran systemctl stop plantctl.service", "disable plantctl.service")
	m.command("systemctl", `[ "$1" != stop ]`)
	if _, err := m.run("prerm", "remove"); err == nil {
		t.Error("the removal went on under a running service")
	}
}

func TestPurgeKeepsThePlantsFiles(t *testing.T) {
	m := newMachine(t, "etc/plantctl", "var/lib/plantctl")
	save(t, m.root, file{"var/lib/plantctl/history", 0o644, nil})
	wantText(t, must(m.run("postrm", "purge")), "kept ./var/lib/plantctl")
	must(os.Stat(filepath.Join(m.root, "var/lib/plantctl/history")))
	if _, err := os.Stat(filepath.Join(m.root, "etc/plantctl")); err == nil {
		t.Error("the empty folder is still there")
	}
}
