package qp

// packed is a matrix laid out for repeated products with a vector. Its rows are
// grouped into panels, and a panel stores only the columns in which it has an
// entry, so triangular, causal and diagonal structure all save their share.
type packed struct {
	ends    []int32 // panel p is columns[ends[p-1]:ends[p]]
	columns [][lanes]float64
	index   []int32 // of each column
}

// newPacked returns room for any rows×cols matrix.
func newPacked(rows, cols int) packed {
	panels := padded(rows) / lanes
	return packed{make([]int32, panels), make([][lanes]float64, 0, panels*cols), make([]int32, 0, panels*cols)}
}

// set stores the matrix whose entry (i, j) is a[i*rowStride+j*colStride].
func (p *packed) set(a []float64, rows, cols, rowStride, colStride int) {
	p.columns, p.index = p.columns[:0], p.index[:0]
	for panel := range p.ends {
		first := panel * lanes
		for j := range cols {
			var column [lanes]float64
			for i := range min(lanes, rows-first) {
				column[i] = a[(first+i)*rowStride+j*colStride]
			}
			if column != [lanes]float64{} {
				p.columns, p.index = append(p.columns, column), append(p.index, int32(j))
			}
		}
		p.ends[panel] = int32(len(p.columns))
	}
}

// mul is the kernel that sets y to the product of the matrix and x, and returns its
// squared length. x needs no padding.
func (p *packed) mul(y, x []float64) (squares float64) {
	if vectorised {
		return mulPackedAVX2(whole(y), first(p.ends), len(p.ends), first(p.columns), first(p.index), first(x))
	}
	start := int32(0)
	for panel, end := range p.ends {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		index := p.index[start:end]
		columns := p.columns[start:end][:len(index)]
		for k, j := range index {
			c, v := &columns[k], x[j]
			s0, s1, s2, s3 = s0+c[0]*v, s1+c[1]*v, s2+c[2]*v, s3+c[3]*v
			s4, s5, s6, s7 = s4+c[4]*v, s5+c[5]*v, s6+c[6]*v, s7+c[7]*v
		}
		to := (*[lanes]float64)(y[panel*lanes : (panel+1)*lanes])
		to[0], to[1], to[2], to[3], to[4], to[5], to[6], to[7] = s0, s1, s2, s3, s4, s5, s6, s7
		squares += (s0*s0 + s1*s1 + s2*s2 + s3*s3) + (s4*s4 + s5*s5 + s6*s6 + s7*s7)
		start = end
	}
	return squares
}
