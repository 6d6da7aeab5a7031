//go:build !purego

package vec

import "github.com/filterbench/filterbench/internal/num/native"

// Resampling moves values between lanes, which a kernel's description cannot say. So it has a little assembly.
func shuffles() bool { return native.Chosen() >= native.AVX2 }

//go:noescape
func markAVX2(dst *int32, w *float64, n int, scale float64, start uint64, first int)

//go:noescape
func runningMaxAVX2(x *int32, n int)

//go:noescape
func gatherAVX2(dst, x *float64, indices *int32, n int)

//go:noescape
func searchAVX2(dst *int32, u *float64, n int, guide *int32, edges *float64)
