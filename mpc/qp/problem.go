package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// problem holds what depends on H and A alone. With C = [I; A], H = RᵀR and
// T = R⁻¹, the substitution z = Tw turns row i of C into length[i] times a unit
// row of M.
type problem struct {
	n, rows int // variables; rows of C

	c    rows      // C
	unit []float64 // per row of C: its largest entry, at most 1; 1 for a row of zeros

	h         []float64 // the symmetric part of H
	root      []float64 // square roots of the diagonal of H
	chol      []float64 // Rᵀ, lower triangular
	m         rows      // M; its first n rows are upper triangular
	length    []float64 // ‖CᵢT‖; 0 for a row of zeros
	weight    []float64 // its reciprocal; 0 likewise
	empty     []int     // the rows of zeros
	noise     []float64 // how much cancellation amplifies rounding in each row of M; at least 1
	mostNoise float64

	mulC, mulH, mulT, mulTt packed // C, H, T and Tᵀ
}

func newProblem(n, m int, a []float64) problem {
	rows := n + m
	p := problem{
		n: n, rows: rows, c: newRows(rows, n), unit: newVector(rows),
		h: make([]float64, n*n), root: newVector(n), chol: make([]float64, n*n),
		m: newRows(rows, n), length: newVector(rows), weight: newVector(rows), empty: make([]int, 0, rows), noise: newVector(rows),
		mulC: newPacked(rows, n), mulH: newPacked(n, n), mulT: newPacked(n, n), mulTt: newPacked(n, n),
	}
	for i := range rows {
		if i < n {
			p.c.row(i)[i] = 1
		} else {
			copy(p.c.row(i), a[(i-n)*n:])
		}
		var largest float64
		for _, v := range p.c.row(i) {
			largest = max(largest, math.Abs(v))
		}
		if largest == 0 || largest > 1 {
			largest = 1
		}
		p.unit[i] = largest
	}
	p.mulC.set(p.c.values, rows, n, p.c.stride, 1)
	return p
}

// value returns Cᵢz.
func (p *problem) value(i int, z []float64) float64 {
	if i < p.n {
		return z[i]
	}
	return floats.Dot(p.c.row(i), z)
}

// terms returns |Cᵢ||z|, the size that rounding in row i is relative to.
func (p *problem) terms(i int, z []float64) float64 {
	if i < p.n {
		return math.Abs(z[i])
	}
	return absDot(p.c.row(i), z)
}

// setHessian recomputes everything that depends on H.
func (p *problem) setHessian(h []float64) error {
	if !finite(h) {
		return errHessianNotFinite
	}
	n := p.n
	for i := range n {
		for j := range i + 1 {
			v := h[i*n+j]/2 + h[j*n+i]/2
			p.h[i*n+j], p.h[j*n+i] = v, v
		}
	}
	if !p.cholesky() {
		return ErrNotConvex
	}
	p.invert()
	p.mulH.set(p.h, n, n, n, 1)
	p.mulT.set(p.m.values, n, n, p.m.stride, 1)
	p.mulTt.set(p.m.values, n, n, 1, p.m.stride)
	return p.transformRows()
}

// cholesky factors H and reports whether every pivot stands clear of rounding.
func (p *problem) cholesky() bool {
	n := p.n
	for i := range n {
		row := p.chol[i*n:][:i+1]
		for j := range i {
			row[j] = (p.h[i*n+j] - dot(row[:j], p.chol[j*n:])) / p.chol[j*n+j]
		}
		diagonal := p.h[i*n+i]
		pivot := diagonal - dot(row[:i], row)
		if !(pivot > 4*float64(n)*epsilon*math.Abs(diagonal)) {
			return false
		}
		row[i], p.root[i] = math.Sqrt(pivot), math.Sqrt(diagonal)
	}
	return true
}

// invert puts T in the first n rows of m.
func (p *problem) invert() {
	n := p.n
	for i := range n {
		t := p.m.row(i)
		clear(t[:p.m.stride])
		t[i] = 1 / p.chol[i*n+i]
		for j := i + 1; j < n; j++ {
			t[j] = -dot(t[i:j], p.chol[j*n+i:]) / p.chol[j*n+j]
		}
	}
}

// transformRows completes m to CT and normalises its rows.
func (p *problem) transformRows() error {
	p.empty, p.mostNoise = p.empty[:0], 1
	for i := range p.rows {
		row := p.m.row(i)
		if i >= p.n {
			p.mulTt.mul(row, p.c.row(i))
		}
		length := math.Sqrt(dot(row, row))
		p.length[i], p.weight[i], p.noise[i] = length, 0, 1
		if !(length <= math.MaxFloat64) {
			return errRange
		}
		if length == 0 {
			p.empty = append(p.empty, i)
			continue
		}
		p.weight[i] = 1 / length
		scale(row, p.weight[i])
		if i >= p.n {
			p.noise[i] = absDot(p.c.row(i), p.length) / length
			p.mostNoise = max(p.mostNoise, p.noise[i])
		}
	}
	return nil
}
