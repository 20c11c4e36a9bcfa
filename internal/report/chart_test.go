package report

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var nan, inf = math.NaN(), math.Inf(1)

// The plot spans x = 60…940 and y = 208…8. Data from 0 to 10 is given the range
// -0.5…10.5, so 0, 5 and 10 lie at 208 - 200·(0.5, 5.5, 10.5)/11.
const yOf0, yOf5, yOf10 = 1989, 1080, 171

func TestCoordinates(t *testing.T) {
	for _, tc := range []struct {
		name  string
		style Style
		y     []float64
		want  []corner
		moves int
	}{
		{"line", Line, []float64{0, 10, 5, 5, 5}, []corner{{600, yOf0}, {2800, yOf10}, {5000, yOf5}, {9400, yOf5}}, 1},
		{"steps", Steps, []float64{0, 10, 10, 5, 5}, []corner{{600, yOf0}, {2800, yOf0}, {2800, yOf10}, {7200, yOf10}, {7200, yOf5}, {9400, yOf5}}, 1},
		{"gap", Line, []float64{0, 10, inf, 5, 0}, []corner{{600, yOf0}, {2800, yOf10}, {7200, yOf5}, {9400, yOf0}}, 2},
		{"held up to a gap", Steps, []float64{0, nan, nan, 10, nan}, []corner{{600, yOf0}, {2800, yOf0}, {7200, yOf10}, {9400, yOf10}}, 2},
		{"lone points", Line, []float64{nan, 0, nan, 10, nan}, []corner{{2800, yOf0}, {7200, yOf10}}, 2},
	} {
		figure := draw(t, Chart{Series: []Series{{X: []float64{0, 1, 2, 3, 4}, Y: tc.y, Style: tc.style}}})
		d := figure.find(".curves path")[0].attribute("d")
		if got := slices.Compact(figure.vertices()); !slices.Equal(got, tc.want) || strings.Count(d, "M") != tc.moves {
			t.Errorf("%s: %s passes %v, want %v in %d runs", tc.name, d, got, tc.want, tc.moves)
		}
	}
}

func TestTicksStandAtTheirValues(t *testing.T) {
	figure := draw(t, Chart{Series: []Series{{X: []float64{0, 880}, Y: []float64{0, 10}}}})
	xs, ys := figure.find(".x text"), figure.find(".y text")
	if len(xs) < 4 || len(ys) < 4 {
		t.Fatalf("%d and %d ticks", len(xs), len(ys))
	}
	for _, e := range xs {
		if v, _ := strconv.ParseFloat(e.Text, 64); e.number("x") != 60+v {
			t.Errorf("x tick %s at %v", e.Text, e.number("x"))
		}
	}
	for _, e := range ys {
		if v, _ := strconv.ParseFloat(e.Text, 64); math.Abs(e.number("y")-(208-200*(v+0.5)/11)) > 0.051 {
			t.Errorf("y tick %s at %v", e.Text, e.number("y"))
		}
	}
}

func TestTickLabelsAreExact(t *testing.T) {
	ranges := []interval{{1.0650, 1.0668}, {-1, 1}, {0, 3600}, {1.8e9, 1.8e9 + 2}, {0, 3e-7}, {-largest, largest}}
	random := rand.New(rand.NewPCG(3, 4))
	for range 1000 {
		lo := random.NormFloat64() * math.Pow(10, 30*random.Float64()-15)
		ranges = append(ranges, interval{lo, lo + math.Abs(lo)*math.Pow(10, 3-12*random.Float64())})
	}
	for _, r := range ranges {
		ticks := r.ticks(yTicks)
		if len(ticks) < 3 || len(ticks) > 9 {
			t.Fatalf("%v: %v", r, ticks)
		}
		tolerance := r.span() / 1e4
		for _, k := range ticks {
			v, err := strconv.ParseFloat(strings.ReplaceAll(k.label, "−", "-"), 64)
			if err != nil || math.Abs(v-k.value) > tolerance || !r.pad(tolerance).contains(v) {
				t.Fatalf("%v: %v is labelled %q", r, k.value, k.label)
			}
		}
	}
}

func TestSpikesSurviveReduction(t *testing.T) {
	s := sampled(2_000_001, func(i int) float64 { return 5 + math.Sin(float64(i)) })
	s.Y[500_000], s.Y[500_001] = 10, 0
	got := draw(t, Chart{Series: []Series{s}}).vertices()
	if len(got) > 2*880+4 || !slices.Contains(got, corner{2800, yOf10}) || !slices.Contains(got, corner{2800, yOf0}) {
		t.Errorf("%d vertices, or without both spikes", len(got))
	}
}

func TestValueAfterABurstIsHeld(t *testing.T) {
	s := Series{X: []float64{0, 1e-6, 2e-6, 1}, Y: []float64{0, 10, 5, 5}, Style: Steps}
	want := []corner{{600, yOf0}, {600, yOf10}, {600, yOf5}, {9400, yOf5}}
	if got := draw(t, Chart{Series: []Series{s}}).vertices(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAwkwardSeriesStayInThePlot(t *testing.T) {
	circling := sampled(100_000, func(i int) float64 { return math.Sin(float64(i)) })
	for i := range circling.X {
		circling.X[i] = math.Cos(float64(i))
	}
	for _, tc := range []struct {
		name   string
		series Series
		empty  bool
	}{
		{"empty", Series{}, true},
		{"all NaN", sampled(9, func(int) float64 { return nan }), true},
		{"no X", Series{X: []float64{nan, inf}, Y: []float64{1, 2}}, true},
		{"one point", sampled(1, func(int) float64 { return 3 }), false},
		{"zero", sampled(9, func(int) float64 { return 0 }), false},
		{"rounding noise", sampled(9, func(i int) float64 { return 1 + float64(i)*2e-16 }), false},
		{"huge", Series{X: []float64{0, 1e308}, Y: []float64{-math.MaxFloat64, math.MaxFloat64}}, false},
		{"denormal", Series{X: []float64{0, 5e-324}, Y: []float64{0, 5e-324}}, false},
		{"tiny", Series{X: []float64{0, 1}, Y: []float64{2e-300, 2.00000000001e-300}}, false},
		{"small", Series{X: []float64{0, 1}, Y: []float64{2 * smallest, 2.00000000001 * smallest}}, false},
		{"every other missing", sampled(100_000, func(i int) float64 { return float64(i) / float64(i%2) }), false},
		{"circling", circling, false},
	} {
		figure := draw(t, Chart{Series: []Series{tc.series}, Levels: []Level{{"a", nan}, {"b", 1}}, Bands: []Band{{"c", -inf, inf}, {"d", nan, 1}}})
		got := figure.vertices()
		if noted := figure.find(".empty") != nil; noted != tc.empty || (got == nil) != tc.empty || len(got) > 6*wanderingGroups {
			t.Errorf("%s: %d vertices; noted as empty: %v", tc.name, len(got), noted)
		}
		frame := figure.find(".band rect")[0]
		xs := interval{frame.number("x"), frame.number("x") + frame.number("width")}
		ys := interval{frame.number("y"), frame.number("y") + frame.number("height")}
		for _, c := range got {
			if !xs.contains(float64(c.x)/10) || !ys.contains(float64(c.y)/10) {
				t.Fatalf("%s: %v is outside %v by %v", tc.name, c, xs, ys)
			}
		}
		for _, e := range figure.find("*") {
			for _, a := range e.Attributes {
				if strings.Contains(a.Value, "NaN") || strings.Contains(a.Value, "Inf") {
					t.Errorf("%s: %s=%q", tc.name, a.Name.Local, a.Value)
				}
			}
		}
	}
}

var ramp = []Series{{X: []float64{0, 10}, Y: []float64{0, 10}}}

func TestFarLevelsDoNotFlattenTheData(t *testing.T) {
	figure := draw(t, Chart{Series: ramp, Levels: []Level{{"floor", -500}, {"half", 5}, {"trip", 1000}}})
	if got := figure.vertices(); got[0].y != yOf0 || got[1].y != yOf10 {
		t.Errorf("the data moved to %v", got)
	}
	if got := figure.texts(".level text"); !slices.Equal(got, []string{"↑ trip 1000", "half 5", "↓ floor −500"}) {
		t.Errorf("labels: %q", got)
	}
	if lines := figure.find(".limit"); len(lines) != 1 || lines[0].attribute("d") != "M60 108H780" {
		t.Errorf("lines: %v", lines)
	}
	if draw(t, Chart{Series: ramp, Levels: []Level{{"near", 14}}}).find(".limit") == nil {
		t.Error("a level near the data has no line")
	}
}

func TestCrowdedLevelsKeepApartAndNoneIsLost(t *testing.T) {
	long := strings.Repeat("long ", 20)
	levels := append([]Level{{long, 1}}, slices.Repeat([]Level{{"low", 0}}, maxLabels)...)
	figure := draw(t, Chart{Series: ramp, Levels: levels})
	above := float64(topMargin - lineHeight)
	for _, e := range figure.find(".level text") {
		y := e.number("y")
		if y < above+lineHeight || y > topMargin+plotHeight || e.number("x")+textWidth(e.Text) > chartWidth {
			t.Errorf("%q at %v, after a label at %v", e.Text, y, above)
		}
		above = y
	}
	if got := figure.texts(".legend li"); !slices.Equal(got, []string{long + " 1", "low 0"}) {
		t.Errorf("legend: %q", got)
	}
}

func TestBands(t *testing.T) {
	figure := draw(t, Chart{Series: ramp, Bands: []Band{
		{"fault", 2, 1}, {"fault", 1.5, 3}, {"fault", 9, inf}, {"manual", 1, 1}, {"later", 11, 12},
	}})
	var got []spanView
	for _, e := range figure.find(".chart rect") {
		got = append(got, spanView{px(e.number("x")), px(e.number("width"))})
	}
	if want := []spanView{{148, 176}, {852, 88}, {148, minBandWidth}}; !slices.Equal(got, want) {
		t.Errorf("spans %v, want %v", got, want)
	}
	if labels := figure.find(".band text"); len(labels) != 2 || labels[0].number("y") == labels[1].number("y") {
		t.Errorf("labels: %v", labels)
	}
}

func TestFaintSeriesLieBehind(t *testing.T) {
	figure := draw(t, Chart{Series: []Series{{Name: "filtered"}, {Name: "raw", Style: Faint}}})
	if got := figure.texts(".curves title"); !slices.Equal(got, []string{"raw", "filtered"}) {
		t.Errorf("drawn in the order %q", got)
	}
}
