package batch

import (
	"fmt"
	"sort"
)

// Table is points of x and y, joined by straight lines and level beyond its ends.
type Table [][2]float64

const longestTable = 1000

// Check returns an error unless x rises from zero or more, and y is above zero. It
// is told what the two are.
func (t Table) Check(x, y string) error {
	if len(t) == 0 || len(t) > longestTable {
		return fmt.Errorf("has %d points; give 1 to %d, each as [%s, %s]", len(t), longestTable, x, y)
	}
	for i, point := range t {
		if !(point[0] >= 0 && point[1] > 0) || i > 0 && point[0] <= t[i-1][0] {
			return fmt.Errorf("point %d is %v; give %s, in rising order, and %s above zero", i+1, point, x, y)
		}
	}
	return nil
}

// At returns y at an x.
func (t Table) At(x float64) float64 {
	i := sort.Search(len(t), func(i int) bool { return t[i][0] > x })
	if i == 0 || i == len(t) {
		return t[max(i-1, 0)][1]
	}
	from, to := t[i-1], t[i]
	return from[1] + (to[1]-from[1])*(x-from[0])/(to[0]-from[0])
}
