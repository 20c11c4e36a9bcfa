package acoustic

import (
	"cmp"
	"math"
	"slices"
)

// Strategy is one mode for the short time and another for the long, from empty.
type Strategy struct {
	Number int `json:"number"` // the thesis's, 1 to 64
	// Short and Long are the transducer and the two pumps, as in "101".
	Short      string  `json:"short"`
	Long       string  `json:"long"`
	Difference float64 `json:"dm"`       // the concentrate's mass less the filtrate's, g
	Filtered   float64 `json:"mf"`       // the filtrate's mass, g
	Volume     float64 `json:"filtrate"` // mL
	// Transducer and Pumps are the seconds for which those run, and stand for the energy.
	Transducer float64 `json:"transducer_seconds"`
	Pumps      float64 `json:"pump_seconds"`
	Shortlist  bool    `json:"shortlisted"` // it is among the eight with the largest difference
}

const shortlist = 8

// parts returns a strategy by the thesis's number, from 1 to 64.
func (c *Config) parts(number int) [2]part {
	mode := func(n int) Mode { return Mode{float64(1 - n/4), float64(n % 2), float64(n / 2 % 2)} }
	return [2]part{{mode((number - 1) % 8), c.Short.Seconds()}, {mode((number - 1) / 8), c.Long.Seconds()}}
}

func (m Mode) digits() string {
	return string([]byte{'0' + byte(m.Transducer), '0' + byte(m.Filtrate), '0' + byte(m.Concentrate)})
}

// strategies ranks all 64 as the thesis does. Of those that make filtrate, the eight
// with the largest difference come first, by their filtrate's mass and then by their
// energy. The others follow by their difference, and those without filtrate come last.
func (r *runner) strategies(c *Config) []Strategy {
	all := make([]Strategy, 64)
	for i := range all {
		parts := c.parts(i + 1)
		y := r.run([states]float64{}, parts[:]...)
		s := Strategy{Number: i + 1, Short: parts[0].mode.digits(), Long: parts[1].mode.digits(),
			Difference: (y[stateConcentrated] - y[stateFiltered]) / 1000, Filtered: y[stateFiltered] / 1000}
		for _, p := range parts {
			s.Volume += r.Q1 * p.mode.Filtrate * p.seconds
			s.Transducer += p.mode.Transducer * p.seconds
			s.Pumps += (p.mode.Filtrate + p.mode.Concentrate) * p.seconds
		}
		all[i] = s
	}
	slices.SortStableFunc(all, func(a, b Strategy) int {
		return cmp.Or(cmp.Compare(math.Ceil(min(b.Volume, 1)), math.Ceil(min(a.Volume, 1))), cmp.Compare(b.Difference, a.Difference))
	})
	for i := range shortlist {
		all[i].Shortlist = true
	}
	slices.SortStableFunc(all[:shortlist], func(a, b Strategy) int {
		if math.Abs(a.Filtered-b.Filtered) > 1e-7*a.Filtered {
			return cmp.Compare(a.Filtered, b.Filtered)
		}
		return cmp.Or(cmp.Compare(a.Transducer, b.Transducer), cmp.Compare(a.Pumps, b.Pumps))
	})
	return all
}
