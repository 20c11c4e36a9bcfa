package estimator

import "math"

// Extended is an extended Kalman filter. Its models are functions, which it
// differentiates numerically, so its states should be scaled to about 1.
// Nothing allocates after [NewExtended].
type Extended struct {
	x          []float64
	covariance *covariance

	a, g             []float64 // n × n
	moved, nudged, h []float64
	gain             []float64
}

// nudge is the step of the filter's derivatives.
const nudge = 1e-6

// NewExtended returns a filter of n states, all zero and certain.
func NewExtended(n int) *Extended {
	vector := func() []float64 { return make([]float64, n) }
	return &Extended{x: vector(), covariance: newCovariance(n, n), a: make([]float64, n*n), g: make([]float64, n*n),
		moved: vector(), nudged: vector(), h: vector(), gain: vector()}
}

// State returns the estimate. The slice is the filter's own, and may be changed.
func (e *Extended) State() []float64 { return e.x }

// Deviation returns the standard deviation of a state's error.
func (e *Extended) Deviation(state int) float64 { return math.Sqrt(e.covariance.of(state)) }

// Reset gives one state a value, and an error that is independent of the others'.
func (e *Extended) Reset(state int, value, deviation float64) {
	e.x[state] = value
	e.spread(state, 0, deviation)
}

// Widen adds an independent error to one state.
func (e *Extended) Widen(state int, deviation float64) { e.spread(state, 1, deviation) }

// spread multiplies a state's error by kept, and adds a new one.
func (e *Extended) spread(state int, kept, deviation float64) {
	n := len(e.x)
	clear(e.a)
	for i := range n {
		e.a[i*n+i] = 1
	}
	clear(e.h)
	e.a[state*n+state], e.h[state] = kept, deviation
	e.covariance.predict(e.a, e.h)
}

// Predict moves the estimate on by step, which changes a state in place, and adds
// an independent error to each state. If step gives NaN, Predict changes nothing
// and returns false.
func (e *Extended) Predict(step func(x []float64), deviations []float64) bool {
	n, sum := len(e.x), 0.0
	copy(e.moved, e.x)
	step(e.moved)
	clear(e.g)
	for j := range n {
		copy(e.nudged, e.x)
		e.nudged[j] += nudge
		step(e.nudged)
		for i := range n {
			e.a[i*n+j] = (e.nudged[i] - e.moved[i]) / nudge
			sum += e.a[i*n+j]
		}
		e.g[j*n+j] = deviations[j]
	}
	if !finite(sum) {
		return false
	}
	copy(e.x, e.moved)
	e.covariance.predict(e.a, e.g)
	return true
}

// outlier is the surprise beyond which a reading's pull on the estimate stops growing.
const outlier = 4

// Update takes in a reading of measure, with an error of the given deviation,
// above zero. It returns the surprise: the reading less what was expected, in
// standard deviations. A reading that surprises by more than four pulls only as
// hard as one of four. If the surprise is NaN, nothing has changed.
func (e *Extended) Update(measure func(x []float64) float64, reading, deviation float64) float64 {
	expected, c := measure(e.x), e.covariance
	for j := range e.x {
		copy(e.nudged, e.x)
		e.nudged[j] += nudge
		e.h[j] = (measure(e.nudged) - expected) / nudge
	}
	miss, variance := reading-expected, c.along(e.h)+deviation*deviation
	surprise := miss / math.Sqrt(variance)
	if math.IsNaN(surprise) || math.IsInf(surprise+variance, 0) {
		return math.NaN()
	}
	c.update(e.h, deviation*deviation+variance*max(math.Abs(surprise)/outlier-1, 0), e.gain)
	for i, gain := range e.gain {
		e.x[i] += gain * miss
	}
	return surprise
}

// Factors returns the covariance as the unit upper triangular U, row-major, and
// the diagonal D of U·D·Uᵀ. The slices are the filter's own: copying into them
// restores a filter that was saved.
func (e *Extended) Factors() (u, d []float64) { return e.covariance.u, e.covariance.d }
