package report

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func pageOf(text string) *Page {
	return &Page{Title: text, Subtitle: text, Verdict: &Verdict{Text: text}, Sections: []Section{{
		Title: text, Text: text,
		Table: &Table{Header: []string{text}, Rows: []Row{{Cells: []string{text}}}},
		Charts: []Chart{{
			Title: text, XLabel: text, YLabel: text,
			Series: []Series{{Name: text, X: []float64{0, 1}, Y: []float64{0, 1}}},
			Levels: []Level{{text, 1}},
			Bands:  []Band{{text, 0, 1}},
		}},
	}}}
}

func TestTextStaysText(t *testing.T) {
	const markup = `"><b a='&lt;`
	shape := func(text string) (tags []string, uses int) {
		root, _ := render(t, pageOf(text))
		for _, e := range root.find("*") {
			tags = append(tags, e.XMLName.Local)
			uses += strings.Count(e.Text+e.attribute("aria-label"), text)
		}
		return tags, uses
	}
	wantTags, wantUses := shape("harmless")
	if tags, uses := shape(markup); !slices.Equal(tags, wantTags) || uses != wantUses || uses < 14 {
		t.Errorf("the text appears %d times among %v, want %d times among %v", uses, tags, wantUses, wantTags)
	}
}

func TestPageIsSelfContained(t *testing.T) {
	_, html := render(t, pageOf("text"))
	for _, banned := range []string{"<script", "<link", "<img", "src=", "href", "url(", "@import", "://", "ZgotmplZ"} {
		if strings.Contains(html, banned) {
			t.Errorf("the page contains %q", banned)
		}
	}
}

func TestVerdictIsInWords(t *testing.T) {
	for passed, want := range map[bool]string{true: "✓ Passed", false: "✗ Failed"} {
		root, _ := render(t, &Page{Verdict: &Verdict{Passed: passed}})
		if got := root.texts(".verdict strong"); !slices.Equal(got, []string{want}) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if root, _ := render(t, &Page{}); root.find(".verdict") != nil {
		t.Error("a page without a verdict shows one")
	}
}

func TestTable(t *testing.T) {
	root, _ := render(t, &Page{Sections: []Section{{Table: &Table{
		Header: []string{"name", "value", "limit", "note"},
		Rows: []Row{
			{Cells: []string{"P1", "-1.5e-3", "≤ 20 l/min", "3 trips in a row"}},
			{Cells: []string{"Inflow", "—", "5%"}, Failed: true},
			{Cells: []string{"T", "12", "", "", "extra"}},
		},
	}}}})
	if got := root.texts("thead .number"); !slices.Equal(got, []string{"value", "limit"}) {
		t.Errorf("right-aligned columns: %q", got)
	}
	if got := root.texts(".failed td"); !slices.Equal(got, []string{"Inflow", "—", "5%", "", ""}) {
		t.Errorf("the failed row: %q", got)
	}
}

func TestLongNoisySeriesMakeASmallPage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := sampled(50_000, func(int) float64 { return random.NormFloat64() })
	var chart Chart
	for _, noise.Style = range []Style{Faint, Line, Steps, Dashed} {
		chart.Series = append(chart.Series, noise)
	}
	if _, html := render(t, &Page{Sections: []Section{{Charts: slices.Repeat([]Chart{chart}, 14)}}}); len(html) > 1e6 {
		t.Errorf("the page has %d bytes", len(html))
	}
}

func TestWriteErrors(t *testing.T) {
	for _, s := range []Series{{Name: "flow", X: []float64{1}}, {Name: "flow", Style: 9}} {
		var out bytes.Buffer
		err := (&Page{Sections: []Section{{Charts: []Chart{{Series: []Series{s}}}}}}).Write(&out)
		if err == nil || !strings.Contains(err.Error(), `"flow"`) || out.Len() > 0 {
			t.Errorf("%+v: %v after %d bytes", s, err, out.Len())
		}
	}
	r, w := io.Pipe()
	r.Close()
	if err := new(Page).Write(w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("writing to a closed pipe: %v", err)
	}
}
