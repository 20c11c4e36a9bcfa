package batch

import (
	"sort"
)

// Table is points of x and y, joined by straight lines and level beyond its ends.
// It has at least one point, and x rises.
type Table [][2]float64

// At returns y at an x.
func (t Table) At(x float64) float64 {
	i := sort.Search(len(t), func(i int) bool { return t[i][0] > x })
	if i == 0 || i == len(t) {
		return t[max(i-1, 0)][1]
	}
	from, to := t[i-1], t[i]
	return from[1] + (to[1]-from[1])*(x-from[0])/(to[0]-from[0])
}
