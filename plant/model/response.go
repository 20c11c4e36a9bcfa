package model

import (
	"math/cmplx"
)

// Response returns the model's frequency response at omega rad/s, outputs by
// inputs, with its delays exact. The model must be one that Discretise accepts.
func (s *Spec) Response(omega float64) Matrix {
	g := NewMatrix(len(s.Outputs), len(s.Inputs), func(int, int) complex128 { return 0 })
	jw := complex(0, omega)
	delay := func(seconds float64) complex128 { return cmplx.Rect(1, -omega*seconds) }
	add := func(output, input string, v complex128) {
		for i := range g {
			for j := range g[i] {
				if s.Outputs[i] == output && s.Inputs[j] == input {
					g[i][j] += v
				}
			}
		}
	}
	for _, t := range s.Transfer {
		num, den, _ := t.polynomials()
		add(t.Output, t.Input, horner(num, jw)/horner(den, jw)*delay(t.Delay.Seconds()))
	}
	for _, a := range s.ARMAX {
		shifts := func(p []float64) (sum complex128) {
			for k, v := range p {
				sum += complex(v, 0) * delay(float64(k)*a.SampleTime.Seconds())
			}
			if len(p) == 0 {
				return 1
			}
			return sum
		}
		for _, in := range a.Inputs {
			add(a.Output, in.Name, shifts(in.B)/shifts(in.F)/shifts(a.A)*delay(float64(in.Nk)*a.SampleTime.Seconds()))
		}
	}
	if ss := s.StateSpace; ss != nil {
		system, at := System{ss.A, ss.B, ss.C, ss.D}, jw
		if ss.D == nil {
			system.D = zeros(len(s.Outputs), len(s.Inputs))
		}
		if ss.SampleTime > 0 {
			at = delay(-ss.SampleTime.Seconds())
		}
		for i, row := range system.At(at) {
			for j, v := range row {
				if j < len(ss.Delays) {
					v *= delay(ss.Delays[j].Seconds())
				}
				g[i][j] += v
			}
		}
	}
	return g
}

func horner(p []float64, s complex128) (sum complex128) {
	for _, v := range p {
		sum = sum*s + complex(v, 0)
	}
	return sum
}
