package vec

// Path names the kernels in use.
func Path() string {
	if accelerated {
		return "avx2"
	}
	return "go"
}
