package qp

import "golang.org/x/sys/cpu"

// vectorised says that the kernels run in assembly. GODEBUG=cpu.avx2=off turns that off.
var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func mulPackedAVX2(y *float64, ends *int32, panels int, columns *[lanes]float64, index *int32, x *float64) float64

//go:noescape
func mulRowsAVX2(y *float64, k int, q *float64, stride int, x *float64)

//go:noescape
func subRowsAVX2(to *float64, sign float64, from, q *float64, stride int, y *float64, k int) float64

//go:noescape
func scaleDotAVX2(x *float64, n int, a float64, y *float64) float64

//go:noescape
func rotateAVX2(x, y *float64, n int, c, s float64)

//go:noescape
func spreadAVX2(sum, size *float64, weight float64, a, z *float64, n int) (value, terms float64)

//go:noescape
func copyBoundsAVX2(toLo, toHi, lo, hi *float64, n int) bool

//go:noescape
func farthestAVX2(values, lo, hi, weights *float64, n int, share float64) int
