// Package watch holds what the policies' Kalman filters share: a running test of
// whether the readings still fit the model, and the filter's place in a saved batch.
package watch

import (
	"math"

	"plantctl/estimator"
	"plantctl/mpc/batch"
)

const (
	// steps is about how many steps the surprises are averaged over.
	steps = 50
	// unbelievable is the mean surprise at which an estimate is no longer trusted.
	unbelievable = 4
	// largest is the most that one surprise counts for, so that a spike does no harm.
	largest = 10
)

// Fit is each reading's mean squared surprise.
type Fit struct{ misfit []float64 }

// NewFit returns the fit of some readings, none of which has surprised yet.
func NewFit(readings int) *Fit { return &Fit{make([]float64, readings)} }

// Clear forgets all surprises.
func (f *Fit) Clear() { clear(f.misfit) }

// Add takes in a reading's surprise, in standard deviations. NaN counts as a large one.
func (f *Fit) Add(reading int, surprise float64) {
	if !(math.Abs(surprise) < largest) {
		surprise = largest
	}
	f.misfit[reading] += (surprise*surprise - f.misfit[reading]) / steps
}

// Worst returns the reading that surprises most, and by how much on average.
func (f *Fit) Worst() (reading int, surprise float64) {
	for i, misfit := range f.misfit {
		if misfit > f.misfit[reading] {
			reading = i
		}
	}
	return reading, math.Sqrt(f.misfit[reading])
}

// Doubts returns the reading that surprises most, and whether that is too much.
func (f *Fit) Doubts() (reading int, doubted bool) {
	reading, surprise := f.Worst()
	return reading, surprise > unbelievable
}

// Memory returns a filter's state and covariance, named after its model.
func Memory(filter *estimator.Extended, model string) []batch.Entry {
	u, d := filter.Factors()
	return []batch.Entry{{Name: "state for " + model, Values: filter.State()}, {Name: "U for " + model, Values: u}, {Name: "D for " + model, Values: d}}
}
