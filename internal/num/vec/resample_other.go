//go:build !amd64 || purego

package vec

func shuffles() bool { return false }

const noAssembly = "vec: this build has no assembly"

func markAVX2(*int32, *float64, int, float64, uint64, int) { panic(noAssembly) }
func runningMaxAVX2(*int32, int)                           { panic(noAssembly) }
func gatherAVX2(*float64, *float64, *int32, int)           { panic(noAssembly) }
func searchAVX2(*int32, *float64, int, *int32, *float64)   { panic(noAssembly) }
