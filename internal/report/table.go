package report

import (
	"regexp"
	"slices"
	"strings"
)

type tableView struct {
	Header []cellView
	Rows   []rowView
}

type rowView struct {
	Cells  []cellView
	Failed bool
}

type cellView struct {
	Text    string
	Numeric bool
}

// quantity matches a number, perhaps after a relation and before a unit.
var quantity = regexp.MustCompile(`^[<>≤≥±≈=]* ?[-+−]?(\d[\d,]*\.?\d*|\.\d+|Inf\b|∞)([eE][-+]?\d+)? ?\S{0,10}$`)

// placeholders stand for a missing value in a column of any kind.
var placeholders = []string{"", "-", "–", "—", "n/a", "NaN", "none", "never"}

// layoutTable pads short rows to the longest. It returns nil for nil.
func layoutTable(t *Table) *tableView {
	if t == nil {
		return nil
	}
	columns := len(t.Header)
	for _, r := range t.Rows {
		columns = max(columns, len(r.Cells))
	}
	numeric := make([]bool, columns)
	for i := range numeric {
		numeric[i] = t.numeric(i)
	}
	cells := func(texts []string) []cellView {
		row := make([]cellView, columns)
		for i := range row {
			row[i].Numeric = numeric[i]
			if i < len(texts) {
				row[i].Text = texts[i]
			}
		}
		return row
	}
	view := &tableView{}
	if len(t.Header) > 0 {
		view.Header = cells(t.Header)
	}
	for _, r := range t.Rows {
		view.Rows = append(view.Rows, rowView{cells(r.Cells), r.Failed})
	}
	return view
}

// numeric reports whether most of the values in a column are quantities.
func (t *Table) numeric(column int) bool {
	lead := 0
	for _, r := range t.Rows {
		if column >= len(r.Cells) {
			continue
		}
		if text := strings.TrimSpace(r.Cells[column]); quantity.MatchString(text) {
			lead++
		} else if !slices.Contains(placeholders, text) {
			lead--
		}
	}
	return lead > 0
}
