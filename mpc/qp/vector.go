package qp

import "math"

// lanes is how many values the kernels take at once.
const lanes = 8

// padded rounds a length up to whole lanes.
func padded(n int) int { return (n + lanes - 1) &^ (lanes - 1) }

// newVector returns n zeros, with more of them beyond its end up to whole lanes.
func newVector(n int) []float64 { return make([]float64, n, padded(n)) }

// rows is a dense matrix whose rows are padded as vectors are. There are rows to
// spare at its end, since the kernels read four at a time.
type rows struct {
	values    []float64
	n, stride int
}

func newRows(count, n int) rows { return rows{make([]float64, (count+3)*padded(n)), n, padded(n)} }

func (r *rows) row(i int) []float64 { return r.values[i*r.stride:][:r.n] }

// dot returns xᵀy over the length of x.
func dot(x, y []float64) float64 {
	y = y[:len(x)]
	var even, odd float64
	i := 1
	for ; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	if i == len(x) {
		even += x[i-1] * y[i-1]
	}
	return even + odd
}

// absDot returns |x|ᵀ|y| over the length of x.
func absDot(x, y []float64) float64 {
	y = y[:len(x)]
	var sum float64
	for i, v := range x {
		sum += math.Abs(v * y[i])
	}
	return sum
}

// axpy adds a·x to y.
func axpy(y []float64, a float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

// scale multiplies x by a.
func scale(x []float64, a float64) {
	for i := range x {
		x[i] *= a
	}
}

// finite reports whether x is free of NaN and infinity.
func finite(x []float64) bool {
	var nothing float64
	for _, v := range x {
		nothing += v - v
	}
	return nothing == 0
}
