package qp

import "math"

// problem holds what depends on H and A alone. With C = [I; A], H = RᵀR and
// T = R⁻¹, the substitution z = Tw turns row i of C into length[i] times a unit
// row of M.
type problem struct {
	n, rows int // variables; rows of C

	a    []float64 // A, row-major
	unit []float64 // per row of C: its largest entry, at most 1; 1 for a row of zeros

	h      []float64 // the symmetric part of H
	root   []float64 // square roots of the diagonal of H
	chol   []float64 // Rᵀ, lower triangular
	m      []float64 // M, rows×n; its first n rows are upper triangular
	length []float64 // ‖CᵢT‖; 0 for a row of zeros
	noise  []float64 // how much cancellation amplifies rounding in each row of M; at least 1

	mulA, mulH, mulT, mulTt packed // A, H, T and Tᵀ
}

func newProblem(n, m int, a []float64) problem {
	rows := n + m
	p := problem{
		n: n, rows: rows,
		a: append([]float64(nil), a...), unit: make([]float64, rows),
		h: make([]float64, n*n), root: make([]float64, n), chol: make([]float64, n*n),
		m: make([]float64, rows*n), length: make([]float64, rows), noise: make([]float64, rows),
		mulA: newPacked(m, n), mulH: newPacked(n, n), mulT: newPacked(n, n), mulTt: newPacked(n, n),
	}
	p.mulA.set(a, m, n, n, 1)
	for i := range p.unit {
		var largest float64
		if i >= n {
			for _, v := range p.rowA(i) {
				largest = max(largest, math.Abs(v))
			}
		}
		if largest == 0 || largest > 1 {
			largest = 1
		}
		p.unit[i] = largest
	}
	return p
}

// rowA returns row i of C, for i ≥ n.
func (p *problem) rowA(i int) []float64 { return p.a[(i-p.n)*p.n:][:p.n] }

// rowM returns row i of M.
func (p *problem) rowM(i int) []float64 { return p.m[i*p.n:][:p.n] }

// value returns Cᵢz.
func (p *problem) value(i int, z []float64) float64 {
	if i < p.n {
		return z[i]
	}
	return dot(p.rowA(i), z)
}

// terms returns |Cᵢ||z|, the size that rounding in row i is relative to.
func (p *problem) terms(i int, z []float64) float64 {
	if i < p.n {
		return math.Abs(z[i])
	}
	return absDot(p.rowA(i), z)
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
	p.mulT.set(p.m, n, n, n, 1)
	p.mulTt.set(p.m, n, n, 1, n)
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
		t := p.rowM(i)
		clear(t)
		t[i] = 1 / p.chol[i*n+i]
		for j := i + 1; j < n; j++ {
			t[j] = -dot(t[i:j], p.chol[j*n+i:]) / p.chol[j*n+j]
		}
	}
}

// transformRows completes m to CT and normalises its rows.
func (p *problem) transformRows() error {
	for i := range p.rows {
		row := p.rowM(i)
		if i >= p.n {
			p.mulTt.mul(row, p.rowA(i))
		}
		length := norm(row)
		p.length[i], p.noise[i] = length, 1
		if !(length <= math.MaxFloat64) {
			return errRange
		}
		if length == 0 {
			continue
		}
		scale(row, 1/length)
		if i >= p.n {
			p.noise[i] = absDot(p.rowA(i), p.length) / length
		}
	}
	return nil
}
