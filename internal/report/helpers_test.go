package report

import (
	"bytes"
	"encoding/xml"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// element is a node of a page, which is written so that it also parses as XML.
type element struct {
	XMLName    xml.Name
	Attributes []xml.Attr `xml:",any,attr"`
	Text       string     `xml:",chardata"`
	Children   []element  `xml:",any"`
}

// render fails the test unless the page is well formed.
func render(t *testing.T, p *Page) (root element, html string) {
	t.Helper()
	var b bytes.Buffer
	if err := p.Write(&b); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(b.Bytes(), &root); err != nil {
		t.Fatalf("the page is not well formed: %v", err)
	}
	return root, b.String()
}

// draw returns the figure of a page with one chart.
func draw(t *testing.T, c Chart) element {
	t.Helper()
	root, _ := render(t, &Page{Sections: []Section{{Charts: []Chart{c}}}})
	return root.find("figure")[0]
}

func (e element) attribute(name string) string {
	for _, a := range e.Attributes {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (e element) number(name string) float64 {
	v, _ := strconv.ParseFloat(e.attribute(name), 64)
	return v
}

// find returns the descendants that match a selector of tags and ".classes",
// separated by spaces. "*" matches all.
func (e element) find(selector string) (found []element) {
	first, rest, _ := strings.Cut(selector, " ")
	for _, c := range e.Children {
		switch {
		case first != "*" && first != c.XMLName.Local && !(first[0] == '.' && slices.Contains(strings.Fields(c.attribute("class")), first[1:])):
		case rest == "":
			found = append(found, c)
		default:
			found = append(found, c.find(rest)...)
			continue
		}
		found = append(found, c.find(selector)...)
	}
	return found
}

func (e element) texts(selector string) (texts []string) {
	for _, c := range e.find(selector) {
		texts = append(texts, c.Text)
	}
	return texts
}

var pathCommand = regexp.MustCompile(`([Mlhv])(-?\d+) ?(-?\d*)`)

// vertices follows the paths of a figure's curves, in tenths of a pixel.
func (e element) vertices() (all []corner) {
	var at corner
	for _, path := range e.find(".curves path") {
		for _, m := range pathCommand.FindAllStringSubmatch(path.attribute("d"), -1) {
			a, _ := strconv.Atoi(m[2])
			b, _ := strconv.Atoi(m[3])
			switch m[1] {
			case "M":
				at = corner{a, b}
			case "v":
				at.y += a
			default:
				at = corner{at.x + a, at.y + b}
			}
			all = append(all, at)
		}
	}
	return all
}

// sampled returns the series of f at 0, 1, … n-1.
func sampled(n int, f func(i int) float64) Series {
	s := Series{X: make([]float64, n), Y: make([]float64, n)}
	for i := range n {
		s.X[i], s.Y[i] = float64(i), f(i)
	}
	return s
}
