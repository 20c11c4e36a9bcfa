package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var someVersion = stamp{module: "v1.2.3-rc.1", time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func runIn(t *testing.T, dir string, command ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TZ=UTC")
	out, err := output(cmd)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func save(t *testing.T, dir string, files ...file) {
	t.Helper()
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(dir, f.path), f.data, f.mode); err != nil {
			t.Fatal(err)
		}
	}
}

// wantText ignores how many blanks stand between words.
func wantText(t *testing.T, got string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(strings.Join(strings.Fields(got), " "), want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}

func TestDpkgOpensThePackage(t *testing.T) {
	needTool(t, "dpkg-deb")
	dir := t.TempDir()
	deb := must(debianPackage(someVersion, "arm64", []byte("binary"), []file{{docDir + "docs/a.md", 0o644, []byte("text")}}))
	save(t, dir, deb, checksums([]file{deb}))
	runIn(t, dir, "sha256sum", "--check", "--strict", "SHA256SUMS")

	const name = "plantctl_1.2.3~rc.1_arm64.deb"
	wantText(t, runIn(t, dir, "dpkg-deb", "--field", name), "Package: plantctl Version: 1.2.3~rc.1 Architecture: arm64")
	wantText(t, runIn(t, dir, "dpkg-deb", "--contents", name),
		"-rwxr-xr-x root/root 6 2026-01-02 03:04 ./usr/bin/plantctl",
		"drwxr-xr-x root/root 0 2026-01-02 03:04 ./usr/share/doc/plantctl/docs/ -rw-r--r--")
	runIn(t, dir, "dpkg-deb", "--raw-extract", name, "root")
	wantText(t, runIn(t, filepath.Join(dir, "root"), "md5sum", "--check", "--strict", "DEBIAN/md5sums"), "usr/bin/plantctl: OK")
	wantText(t, string(must(os.ReadFile(filepath.Join(dir, "root/usr/lib/systemd/system/plantctl.service")))),
		"ExecStart=/usr/bin/plantctl run", "User=plantctl")
}

func TestArPadsOddMembers(t *testing.T) {
	needTool(t, "ar")
	dir := t.TempDir()
	save(t, dir, file{"a", 0o644, arArchive([]file{{"odd", 0o644, []byte("1")}, {"even", 0o644, []byte("23")}}, someVersion.time)})
	if got := runIn(t, dir, "ar", "p", "a"); got != "123" {
		t.Errorf("got %q", got)
	}
}

func TestPackageIsReproducible(t *testing.T) {
	build := func() []byte { return must(debianPackage(someVersion, "amd64", []byte("binary"), nil)).data }
	if first, second := build(), build(); !bytes.Equal(first, second) {
		t.Error("two packages of the same files differ")
	}
}
