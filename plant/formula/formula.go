// Package formula evaluates the arithmetic that users write in configurations.
//
// The text is parsed by expr. Its own evaluator boxes every number, so the tree
// is turned into closures here, which do not allocate and may run inside a scan.
package formula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
)

// longest is the limit on a formula's length, in bytes.
const longest = 4000

// Formula is a compiled formula. It is safe for concurrent use.
type Formula struct {
	eval term
	uses []bool
}

type term func(values []float64) float64

// Eval returns the value for values of the variables, in the order of their
// names. Outside the formula's domain that is NaN or infinite.
func (f *Formula) Eval(values []float64) float64 { return f.eval(values) }

// Uses reports whether a variable, by its place among the names, occurs.
func (f *Formula) Uses(variable int) bool { return f.uses[variable] }

// typeset maps the signs that come with text copied from a paper.
var typeset = strings.NewReplacer("−", "-", "–", "-", "·", "*", "×", "*", "\u00a0", " ")

// Compile checks a formula in the named variables. It knows + - * / % ^, pi,
// comparisons, and, or, not, a ? b : c, and the functions exp, ln, log10, sqrt,
// sin, cos, tanh, abs, floor, ceil, min and max. True is 1 and false is 0.
func Compile(text string, names ...string) (*Formula, error) {
	if len(text) > longest {
		return nil, fmt.Errorf("is %d characters long; keep it to %d", len(text), longest)
	}
	c := compiler{names, make([]bool, len(names))}
	tree, err := parser.Parse(typeset.Replace(text))
	var eval term
	if err == nil {
		eval, err = c.compile(tree.Node)
	}
	if err != nil {
		cause, _, _ := strings.Cut(err.Error(), "\n")
		return nil, fmt.Errorf("%s; write a number in terms of %s, with + - * / ^, exp, ln, log10, sqrt, sin, cos, tanh, abs, min, max and pi",
			cause, strings.Join(names, ", "))
	}
	return &Formula{eval, c.uses}, nil
}

type compiler struct {
	names []string
	uses  []bool
}

func constant(v float64) term { return func([]float64) float64 { return v } }

func truth(is bool) float64 {
	if is {
		return 1
	}
	return 0
}

var (
	functions = map[string]func(float64) float64{
		"exp": math.Exp, "ln": math.Log, "log10": math.Log10, "sqrt": math.Sqrt, "sin": math.Sin, "cos": math.Cos,
		"tanh": math.Tanh, "abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil,
	}
	prefixes = map[string]func(float64) float64{
		"-": func(a float64) float64 { return -a }, "+": func(a float64) float64 { return a }, "!": not, "not": not,
	}
	operators = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
		"%": math.Mod, "^": math.Pow, "**": math.Pow, "min": math.Min, "max": math.Max,
		"<": func(a, b float64) float64 { return truth(a < b) }, "<=": func(a, b float64) float64 { return truth(a <= b) },
		">": func(a, b float64) float64 { return truth(a > b) }, ">=": func(a, b float64) float64 { return truth(a >= b) },
		"==": func(a, b float64) float64 { return truth(a == b) }, "!=": func(a, b float64) float64 { return truth(a != b) },
		"and": and, "&&": and, "or": or, "||": or,
	}
)

func not(a float64) float64    { return truth(a == 0) }
func and(a, b float64) float64 { return truth(a != 0 && b != 0) }
func or(a, b float64) float64  { return truth(a != 0 || b != 0) }

func (c *compiler) compile(node ast.Node) (term, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		return c.variable(n.Value)
	case *ast.UnaryNode:
		if f := prefixes[n.Operator]; f != nil {
			return c.apply(f, n.Node)
		}
	case *ast.BinaryNode:
		if f := operators[n.Operator]; f != nil {
			return c.fold(f, n.Left, n.Right)
		}
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		return c.call(n.Callee.String(), n.Arguments)
	case *ast.ConditionalNode:
		t, err := c.all(n.Cond, n.Exp1, n.Exp2)
		return func(v []float64) float64 {
			if t[0](v) != 0 {
				return t[1](v)
			}
			return t[2](v)
		}, err
	}
	return nil, fmt.Errorf("%.40s is not arithmetic", node.String())
}

func (c *compiler) variable(name string) (term, error) {
	i := slices.Index(c.names, name)
	switch {
	case i >= 0:
		c.uses[i] = true
		return func(v []float64) float64 { return v[i] }, nil
	case name == "pi":
		return constant(math.Pi), nil
	}
	return nil, fmt.Errorf("unknown name %.40s", name)
}

func (c *compiler) call(name string, arguments []ast.Node) (term, error) {
	switch f := functions[name]; {
	case (name == "min" || name == "max") && len(arguments) > 0:
		return c.fold(operators[name], arguments...)
	case name == "log":
		return nil, errors.New("log could mean ln or log10")
	case f == nil:
		return nil, fmt.Errorf("unknown function %.40s", name)
	case len(arguments) != 1:
		return nil, fmt.Errorf("%s takes one argument, and has %d", name, len(arguments))
	default:
		return c.apply(f, arguments[0])
	}
}

func (c *compiler) all(nodes ...ast.Node) ([]term, error) {
	terms := make([]term, len(nodes))
	for i, node := range nodes {
		var err error
		if terms[i], err = c.compile(node); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

func (c *compiler) apply(f func(float64) float64, node ast.Node) (term, error) {
	argument, err := c.compile(node)
	return func(v []float64) float64 { return f(argument(v)) }, err
}

// fold joins the nodes with f, from the left.
func (c *compiler) fold(f func(a, b float64) float64, nodes ...ast.Node) (term, error) {
	terms, err := c.all(nodes...)
	if err != nil {
		return nil, err
	}
	joined := terms[0]
	for _, right := range terms[1:] {
		left := joined
		joined = func(v []float64) float64 { return f(left(v), right(v)) }
	}
	return joined, nil
}
