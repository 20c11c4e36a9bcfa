package report

import (
	"math"
	"slices"
	"strconv"
)

// logarithmic returns the chart with every X replaced by its logarithm to base ten.
func (c Chart) logarithmic() Chart {
	c.Series, c.Bands = slices.Clone(c.Series), slices.Clone(c.Bands)
	for i, s := range c.Series {
		c.Series[i].X = make([]float64, len(s.X))
		for k, x := range s.X {
			c.Series[i].X[k] = math.Log10(x)
		}
	}
	for i, b := range c.Bands {
		c.Bands[i].From, c.Bands[i].To = math.Log10(b.From), math.Log10(b.To)
	}
	return c
}

// logTicks returns about n ticks for an interval of logarithms: at powers of
// ten, and at 2 and 5 times those if there is room.
func (r interval) logTicks(n int) (ticks []tick) {
	multiples, stride := []float64{1, 2, 5}, math.Ceil(r.span()/float64(n))
	if 3*r.span() > 1.3*float64(n) {
		multiples = multiples[:1]
	}
	for power := math.Floor(r.lo); power <= r.hi; power += stride {
		for _, m := range multiples {
			if at := power + math.Log10(m); r.pad(1e-9).contains(at) {
				ticks = append(ticks, tick{at, typeset(strconv.FormatFloat(m*math.Pow(10, power), 'g', 4, 64))})
			}
		}
	}
	return ticks
}
