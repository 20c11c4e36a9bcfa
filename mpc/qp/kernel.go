package qp

import "math"

// dot returns xᵀy over the length of x.
func dot(x, y []float64) float64 {
	y = y[:len(x)]
	var even, odd float64
	i := 1
	for ; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	if i == len(x) {
		even += x[i-1] * y[i-1]
	}
	return even + odd
}

// absDot returns |x|ᵀ|y| over the length of x.
func absDot(x, y []float64) float64 {
	y = y[:len(x)]
	var sum float64
	for i, v := range x {
		sum += math.Abs(v * y[i])
	}
	return sum
}

// norm returns the Euclidean length of x.
func norm(x []float64) float64 { return math.Sqrt(dot(x, x)) }

// axpy adds a·x to y.
func axpy(y []float64, a float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

// scale multiplies x by a.
func scale(x []float64, a float64) {
	for i := range x {
		x[i] *= a
	}
}

// rotate applies the plane rotation with cosine c and sine s to x and y.
func rotate(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, a := range x {
		b := y[i]
		x[i], y[i] = c*a+s*b, c*b-s*a
	}
}

// mulRows sets y = Qx, where Q is row-major with len(y) rows and len(x) columns.
func mulRows(y, q, x []float64) {
	n := len(x)
	i := 0
	for ; i+4 <= len(y); i += 4 {
		q0, q1, q2, q3 := q[i*n:][:n], q[(i+1)*n:][:n], q[(i+2)*n:][:n], q[(i+3)*n:][:n]
		var s0, s1, s2, s3 float64
		for j, v := range x {
			s0 += q0[j] * v
			s1 += q1[j] * v
			s2 += q2[j] * v
			s3 += q3[j] * v
		}
		y[i], y[i+1], y[i+2], y[i+3] = s0, s1, s2, s3
	}
	for ; i < len(y); i++ {
		y[i] = dot(x, q[i*n:])
	}
}

// subRows subtracts Qᵀy from x, where Q is row-major with len(y) rows and len(x) columns.
func subRows(x, q, y []float64) {
	n := len(x)
	i := 0
	for ; i+4 <= len(y); i += 4 {
		q0, q1, q2, q3 := q[i*n:][:n], q[(i+1)*n:][:n], q[(i+2)*n:][:n], q[(i+3)*n:][:n]
		y0, y1, y2, y3 := y[i], y[i+1], y[i+2], y[i+3]
		for j := range x {
			x[j] -= (y0*q0[j] + y1*q1[j]) + (y2*q2[j] + y3*q3[j])
		}
	}
	for ; i < len(y); i++ {
		axpy(x, -y[i], q[i*n:][:n])
	}
}

// finite reports whether x is free of NaN and infinity.
func finite(x []float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}
