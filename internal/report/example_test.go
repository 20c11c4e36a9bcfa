package report_test

import (
	"fmt"
	"strings"

	"plantctl/internal/report"
)

func Example() {
	page := report.Page{
		Title:   "Level step",
		Verdict: &report.Verdict{Passed: true, Text: "The level stayed below its limit."},
		Sections: []report.Section{{Charts: []report.Chart{{
			Title: "Level", XLabel: "Time, s", YLabel: "%",
			Series: []report.Series{{Name: "measured", X: []float64{0, 10, 20}, Y: []float64{40, 52, 50}}},
			Levels: []report.Level{{Name: "trip", Y: 95}},
		}}}},
	}
	var html strings.Builder
	err := page.Write(&html)
	fmt.Println(strings.Contains(html.String(), "↑ trip 95"), err)
	// Output: true <nil>
}
