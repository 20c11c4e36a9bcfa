package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
)

func readCSV(t *testing.T, path string) (column func(name string) []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(readFile(t, path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return func(name string) (values []float64) {
		i := slices.Index(rows[0], name)
		if i < 0 {
			t.Fatalf("no column %s among %q", name, rows[0])
		}
		for _, row := range rows[1:] {
			v, err := strconv.ParseFloat(row[i], 64)
			if err != nil {
				t.Fatal(err)
			}
			values = append(values, v)
		}
		return values
	}
}

func TestSimWritesARowAScanThatAgreesWithItsScores(t *testing.T) {
	dir := t.TempDir()
	first, second, page := filepath.Join(dir, "a.csv"), filepath.Join(dir, "b.csv"), filepath.Join(dir, "r.html")
	result := decode[simResult](plantctl(t, exitDone, "sim", "separator", "--scenario", "upsets", "--seed", "3", "--csv", first, "--report", page, "--json",
		"--set", "name=<b>mine</b>"))
	plantctl(t, exitDone, "sim", "separator", "--scenario", "upsets", "--seed", "3", "--csv", second)
	if readFile(t, first) != readFile(t, second) {
		t.Error("the same seed gave two different runs")
	}
	column := readCSV(t, first)
	shortfall := 0.0
	for _, density := range column("true.HeavyDensity") {
		shortfall += 0.1 * max(1.065-density, 0)
	}
	if times := column("time"); len(times) != 13001 || times[3] != 0.3 || shortfall < 0.999*result.Scores[0].Value || shortfall > 1.001*result.Scores[0].Value {
		t.Errorf("%d rows with a shortfall of %g; the score is %+v", len(times), shortfall, result.Scores[0])
	}
	if slices.Equal(column("HeavyDensity"), column("true.HeavyDensity")) {
		t.Error("the readings have no noise")
	}
	html := readFile(t, page)
	wantText(t, html, "<svg", "&lt;b&gt;mine", "shortfall", "RecircFlowSP")
	if strings.Contains(html, "<b>mine") || strings.Contains(html, "<script") || strings.Contains(html, "src=") {
		t.Error("the report holds markup from the configuration, or loads something")
	}
}

func TestFailedExpectationGivesStatusOne(t *testing.T) {
	j := plantctl(t, exitFailed, "sim", "separator", "--scenario", "upsets", "--set", "mpc.outputs.HeavyDensity.min=1.06", "--json")
	wantText(t, j.stderr.String(), "shortfall is")
	if decode[simResult](j).Passed {
		t.Error("the result says that it passed")
	}
}

func TestBadUsageGivesStatusTwoAndNamesTheCause(t *testing.T) {
	for want, args := range map[string][]string{
		"unknown command":         {"simulate"},
		"takes one CONFIG":        {"sim"},
		"the shipped ones are":    {"check", "nothing.toml"},
		"did you mean horizon?":   {"run", "separator", "--set", "mpc.horizont=3"},
		"has no scenario":         {"sim", "separator", "--scenario", "fire"},
		"cannot write":            {"sim", "separator", "--csv", filepath.Join(t.TempDir(), "no", "a.csv")},
		"--mode":                  {"run", "separator", "--mode", "manual"},
		"--speed":                 {"demo", "--speed", "0"},
		"a positive time":         {"run", "separator", "--for", "soon"},
		"opcua.endpoint":          {"run", "separator", "--endpoint", "http://127.0.0.1"},
		"sim.separator.bowl_mass": {"check", "separator", "--set", "sim.separator.bowl_mass=-1"},
	} {
		wantText(t, plantctl(t, exitUsage, args...).stderr.String(), want)
	}
}

func TestInitGivesAFileThatWorksAsSavedOnWindowsToo(t *testing.T) {
	t.Chdir(t.TempDir())
	plantctl(t, exitDone, "init", "separator", "--scenarios", "--set", "mpc.horizon=35")
	wantText(t, readFile(t, "separator.toml"), "horizon = 35", "# The yeast separator")
	wantText(t, plantctl(t, exitUsage, "init", "separator").stderr.String(), "exists")
	want := plantctl(t, exitDone, "sim", "separator.toml", "--scenario", "upsets").stdout.String()

	for _, path := range []string{"separator.toml", "scenarios/upsets.toml"} {
		saved := []byte{0xff, 0xfe}
		for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(readFile(t, path), "\n", "\r\n"))) {
			saved = append(saved, byte(unit), byte(unit>>8))
		}
		if err := os.WriteFile(path, saved, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got := plantctl(t, exitDone, "sim", "separator.toml", "--scenario", "upsets").stdout.String(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if r := decode[checkResult](plantctl(t, exitDone, "check", "separator.toml", "--json")); r.Request != 2 || len(r.Commanded) != 7 {
		t.Errorf("%+v", r)
	}
}
