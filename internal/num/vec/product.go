package vec

import "github.com/filterbench/filterbench/internal/num/native"

// AddProduct adds A·B to C, where C is rows × cols and the sums have depth terms. Row i of C starts
// at c[i·cStride], row k of B at b[k·bStride], and A(i, k) is a[i·aRowStride + k·aColStride]. Each
// element takes its terms in order, so the blocking does not change the result.
func AddProduct(c, a, b []float64, rows, depth, cols, cStride, aRowStride, aColStride, bStride int) {
	if rows == 0 || depth == 0 || cols == 0 {
		return
	}
	_, _, _ = c[(rows-1)*cStride+cols-1], a[(rows-1)*aRowStride+(depth-1)*aColStride], b[(depth-1)*bStride+cols-1]
	tiled := 0
	if native.MultipliesStrips() {
		tiled = rows - rows%native.TileRows
	}

	// A strip of B stays in the L1 cache, and a panel of A in L2.
	const stripFloats, panelRows = 3072, 128
	width := native.TileVectors * native.Lanes()
	panelDepth := stripFloats / width
	strip := native.Strip{CStride: 8 * cStride, BStride: 8 * bStride}
	strip.ARowStride, strip.AColStride = 8*aRowStride, 8*aColStride
	for k := 0; k < depth; k += panelDepth {
		strip.Terms = min(panelDepth, depth-k)
		for i := 0; i < tiled; i += panelRows {
			strip.Tiles = min(panelRows, tiled-i) / native.TileRows
			strip.A = &a[i*aRowStride+k*aColStride]
			for j := 0; j < cols; j += width {
				strip.C, strip.B = &c[i*cStride+j], &b[k*bStride+j]
				strip.Add(min(width, cols-j))
			}
		}
	}

	for i := tiled; i < rows; i++ {
		for k := range depth {
			AddScaled(c[i*cStride:][:cols], a[i*aRowStride+k*aColStride], b[k*bStride:])
		}
	}
}
