package qp

// panelRows is the number of rows multiplied at once.
const panelRows = 4

// packed is a matrix laid out for repeated products with a vector. Its rows are
// grouped into panels, and a panel stores only the columns in which it has an
// entry, so triangular, causal and diagonal structure all save their share.
type packed struct {
	ends    []int // panel p is columns[ends[p-1]:ends[p]]
	columns []panelColumn
}

type panelColumn struct {
	index int
	value [panelRows]float64
}

// newPacked returns room for any rows×cols matrix.
func newPacked(rows, cols int) packed {
	panels := (rows + panelRows - 1) / panelRows
	return packed{ends: make([]int, panels), columns: make([]panelColumn, 0, panels*cols)}
}

// set stores the matrix whose entry (i, j) is a[i*rowStride+j*colStride].
func (p *packed) set(a []float64, rows, cols, rowStride, colStride int) {
	p.columns = p.columns[:0]
	for panel := range p.ends {
		first := panel * panelRows
		for j := range cols {
			c := panelColumn{index: j}
			for i := range min(panelRows, rows-first) {
				c.value[i] = a[(first+i)*rowStride+j*colStride]
			}
			if c.value != [panelRows]float64{} {
				p.columns = append(p.columns, c)
			}
		}
		p.ends[panel] = len(p.columns)
	}
}

// mul sets y to the product of the matrix and x.
func (p *packed) mul(y, x []float64) {
	start := 0
	for _, end := range p.ends {
		var s0, s1, s2, s3 float64
		columns := p.columns[start:end]
		for j := range columns {
			c := &columns[j]
			v := x[c.index]
			s0 += c.value[0] * v
			s1 += c.value[1] * v
			s2 += c.value[2] * v
			s3 += c.value[3] * v
		}
		start = end
		if len(y) < panelRows {
			for i := range y {
				y[i], s0, s1 = s0, s1, s2
			}
			return
		}
		y[0], y[1], y[2], y[3] = s0, s1, s2, s3
		y = y[panelRows:]
	}
}
