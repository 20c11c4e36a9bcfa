package tune

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/optimize"
)

// line is an input and an output at one frequency.
type line struct {
	omega float64
	u, y  complex128
}

// FitCycles returns the process of two lags and a delay that best explains whole
// cycles of an oscillation, and the share of the output's spectrum that it misses.
// u[k] is held from the sample y[k] to the next; that hold is no part of the process.
//
// It uses the harmonics too. The usual 4d/πa takes the measurement for a sine, and
// is up to a fifth too low.
func FitCycles(u, y []float64, period float64, cycles int) (p Process, missed float64, err error) {
	n := len(y) - 1
	if cycles < 1 || n < 2*cycles || len(u) != len(y) {
		return p, 0, errors.New("there are too few samples in a cycle")
	}
	var lines []line
	for bin := (cycles + 1) / 2; bin <= min(7*cycles, n/2); bin++ {
		l := line{omega: 2 * math.Pi * float64(bin) / (float64(n) * period)}
		for k := range n {
			turn := cmplx.Rect(1, -l.omega*period*float64(k))
			drift := (y[n] - y[0]) * float64(k) / float64(n)
			l.u, l.y = l.u+complex(u[k]-u[0], 0)*turn, l.y+complex(y[k]-y[0]-drift, 0)*turn
		}
		lines = append(lines, l)
	}
	p, missed = fit(lines, float64(n)*period/float64(cycles), func(p Process) Response { return p.sampled(period) })
	return p, missed, nil
}

// FitResponse returns the process of two lags and a delay that is nearest to a
// response, in relative terms, in the two decades below its ultimate frequency.
func FitResponse(g Response, u Ultimate) Process {
	var lines []line
	for share := 1.0; share > 0.01; share /= 1.2 {
		omega := share * 2 * math.Pi / u.Period
		lines = append(lines, line{omega, 1 / g(omega), 1})
	}
	p, _ := fit(lines, u.Period, func(p Process) Response { return p.At })
	return p
}

// fit searches the times, as shares of the cycle, from several starts. The gain follows from them.
func fit(lines []line, cycle float64, response func(Process) Response) (best Process, least float64) {
	trial := func(x []float64) (Process, float64) {
		lag := func(v float64) float64 { return cycle * math.Exp(min(max(v, -12), 7)) }
		p := Process{Gain: 1, TimeConstants: []float64{lag(max(x[0], x[1])), lag(min(x[0], x[1]))}, Delay: cycle * min(math.Abs(x[2]), 0.5)}
		var cross, model, data float64
		g := response(p)
		for _, l := range lines {
			v := g(l.omega) * l.u
			cross, model, data = cross+real(cmplx.Conj(v)*l.y), model+real(cmplx.Conj(v)*v), data+real(cmplx.Conj(l.y)*l.y)
		}
		p.Gain = cross / model
		return p, 1 - cross*cross/(model*data)
	}
	least = math.Inf(1)
	for _, start := range [][]float64{{0, -4, 0.25}, {0, -2, 0.1}, {-2, -4, 0.4}, {-1, -1.5, 0.03}, {2, -3, 0.2}} {
		problem := optimize.Problem{Func: func(x []float64) float64 { _, miss := trial(x); return miss }}
		found, _ := optimize.Minimize(problem, start, &optimize.Settings{FuncEvaluations: 2000}, &optimize.NelderMead{SimplexSize: 0.1})
		if found == nil {
			continue
		}
		if p, miss := trial(found.X); miss < least {
			best, least = p, miss
		}
	}
	return best, math.Sqrt(max(least, 0))
}
