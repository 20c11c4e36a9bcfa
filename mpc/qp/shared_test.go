package qp

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

const sharedDir = "../../../shared/data/qp"

var sharedNames = []string{"separator", "masses", "lipmwalk"}

// loadShared reads a sequence of the shared data, or skips if it is absent.
func loadShared(t testing.TB, name string) *sequence {
	t.Helper()
	path := filepath.Join(sharedDir, name+".json.gz")
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("%s is absent", path)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	var q sequence
	if err := json.NewDecoder(text).Decode(&q); err != nil {
		t.Fatal(err)
	}
	if len(q.Steps) == 0 {
		t.Fatalf("%s has no steps", path)
	}
	return &q
}

func TestSharedData(t *testing.T) {
	for _, name := range sharedNames {
		t.Run(name, func(t *testing.T) {
			q := loadShared(t, name)
			for _, start := range []string{"warm", "cold"} {
				s := q.solver(t)
				var residual, off float64
				iterations := 0
				for _, p := range q.Steps {
					if start == "cold" {
						s.Reset()
					}
					residual = max(residual, q.verify(t, s, p, 1e-9, 1e-6))
					off = max(off, distance(s.Solution(), p.Z))
					iterations += s.Iterations()
				}
				t.Logf("%s: KKT residual %.2g, distance from the given z %.2g, %.1f iterations a solve",
					start, residual, off, float64(iterations)/float64(len(q.Steps)))
			}
		})
	}
}
