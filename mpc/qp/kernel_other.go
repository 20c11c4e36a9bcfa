//go:build !amd64

package qp

// There is no assembly for this processor, so none of these is ever called.
var vectorised = false

const noAssembly = "qp: no assembly for this processor"

func mulPackedAVX2(y *float64, ends *int32, panels int, columns *[lanes]float64, index *int32, x *float64) float64 {
	panic(noAssembly)
}

func mulRowsAVX2(y *float64, k int, q *float64, stride int, x *float64) {
	panic(noAssembly)
}

func subRowsAVX2(to *float64, sign float64, from, q *float64, stride int, y *float64, k int) float64 {
	panic(noAssembly)
}

func scaleDotAVX2(x *float64, n int, a float64, y *float64) float64 {
	panic(noAssembly)
}

func rotateAVX2(x, y *float64, n int, c, s float64) {
	panic(noAssembly)
}

func spreadAVX2(sum, size *float64, weight float64, a, z *float64, n int) (value, terms float64) {
	panic(noAssembly)
}

func copyBoundsAVX2(toLo, toHi, lo, hi *float64, n int) bool {
	panic(noAssembly)
}

func farthestAVX2(values, lo, hi, weights *float64, n int, share float64) int {
	panic(noAssembly)
}
