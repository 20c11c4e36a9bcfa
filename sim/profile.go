package sim

import (
	"errors"
	"fmt"
	"math"
	"sort"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/vm"
)

// Profile gives a disturbance its value over time, in one of three ways.
type Profile struct {
	Name string `toml:",name"`
	// Formula is in t, seconds, with exp, ln, sqrt, sin, cos, abs, min, max and pi.
	Formula string `toml:"formula"`
	// Steps and Ramps are pairs of seconds and value, in rising order of time.
	// Steps holds each value; Ramps joins them with straight lines.
	Steps [][2]float64 `toml:"steps"`
	Ramps [][2]float64 `toml:"ramps"`
}

type formulaScope struct {
	T  float64 `expr:"t"`
	Pi float64 `expr:"pi"`
}

// compile returns the profile as a function of seconds. Before its first point
// a table of steps gives initial.
func (p *Profile) compile(initial float64) (func(t float64) float64, error) {
	given := 0
	for _, is := range []bool{p.Formula != "", len(p.Steps) > 0, len(p.Ramps) > 0} {
		if is {
			given++
		}
	}
	if given != 1 {
		return nil, errors.New("formula: give one of formula, steps and ramps")
	}
	if p.Formula != "" {
		return compileFormula(p.Formula)
	}
	key, points := "steps", p.Steps
	if len(p.Ramps) > 0 {
		key, points = "ramps", p.Ramps
	}
	for i := 1; i < len(points); i++ {
		if points[i][0] <= points[i-1][0] {
			return nil, fmt.Errorf("%s: the time %g does not come after %g; list [seconds, value] in rising order", key, points[i][0], points[i-1][0])
		}
	}
	ramps := len(p.Ramps) > 0
	return func(t float64) float64 {
		next := sort.Search(len(points), func(i int) bool { return points[i][0] > t })
		switch {
		case next == 0 && ramps:
			return points[0][1]
		case next == 0:
			return initial
		case next == len(points) || !ramps:
			return points[next-1][1]
		}
		a, b := points[next-1], points[next]
		return a[1] + (t-a[0])/(b[0]-a[0])*(b[1]-a[1])
	}, nil
}

func compileFormula(text string) (func(t float64) float64, error) {
	options := []expr.Option{expr.Env(&formulaScope{}), expr.AsFloat64(), expr.MaxNodes(1000), expr.DisableAllBuiltins()}
	for _, name := range []string{"abs", "min", "max", "floor", "ceil"} {
		options = append(options, expr.EnableBuiltin(name))
	}
	for name, f := range map[string]func(float64) float64{"exp": math.Exp, "ln": math.Log, "sqrt": math.Sqrt, "sin": math.Sin, "cos": math.Cos} {
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			if whole, ok := args[0].(int); ok {
				return f(float64(whole)), nil
			}
			return f(args[0].(float64)), nil
		}, new(func(float64) float64), new(func(int) float64)))
	}
	program, err := expr.Compile(text, options...)
	if err != nil {
		cause, _, _ := strings.Cut(err.Error(), "\n")
		return nil, fmt.Errorf("formula: %s; write a number in terms of t, with exp, ln, sqrt, sin, cos, abs, min, max and pi", cause)
	}
	var machine vm.VM
	scope := &formulaScope{Pi: math.Pi}
	return func(t float64) float64 {
		scope.T = t
		result, err := machine.Run(program, scope)
		if value, ok := result.(float64); ok && err == nil {
			return value
		}
		return math.NaN()
	}, nil
}
