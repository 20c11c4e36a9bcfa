package formula_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"plantctl/plant/formula"
)

func TestValues(t *testing.T) {
	values := []float64{2, 3}
	for text, want := range map[string]float64{
		"1/2": 0.5, "-a^2": -4, "a^b^2": 512, "a**-1": 0.5, "a - b - 1": -2, "12 / a / b": 2, "7.5 % a": 1.5, "1.5e-3*a": 0.003,
		"ln(exp(a)) + log10(1000)": 5, "sqrt(a)^2": 2, "sin(pi/2) + cos(0) + tanh(0)": 2, "abs(-a) + floor(2.7) + ceil(0.1)": 5,
		"min(a, b, 1) + max(a, b)": 4, "a < b ? 10 : 20": 10, "a >= b or not (a == 2) ? 10 : 20": 20, "(a > 1 and b != 2) * 4": 4,
		"5 − 2·a × b": -7,
	} {
		f, err := formula.Compile(text, "a", "b")
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := f.Eval(values); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s is %g, want %g", text, got, want)
		} else if n := testing.AllocsPerRun(3, func() { f.Eval(values) }); n != 0 {
			t.Errorf("%s allocates", text)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"a + c": "unknown name c", "log(a)": "ln or log10", "ln(a, 2)": "one argument", "1,5*a": "unexpected token", "": "unexpected token",
		"2 a": "unexpected token", `"x"`: "not arithmetic", "1..9": "not arithmetic", "len(a)": "unknown function len", "min()": "unknown function",
		strings.Repeat("(", 5000): "5000 characters",
	} {
		if _, err := formula.Compile(text, "a"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
}

func Example() {
	flux, _ := formula.Compile("k * ln(300 / c)", "c", "k", "unused")
	fmt.Printf("%.2f %v\n", flux.Eval([]float64{30, 10, 0}), flux.Uses(2))
	// Output: 23.03 false
}
