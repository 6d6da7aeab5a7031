package vec

// The product kernel keeps a tile of the result in twelve registers.
const tileRows, tileCols = 4, 12

// AddProduct adds A·B to C, where C is rows × cols and the sums have depth terms. Row i of C starts
// at c[i·cStride], row k of B at b[k·bStride], and A(i, k) is a[i·aRowStride + k·aColStride]. Each
// element takes its terms in order, so the blocking does not change the result.
func AddProduct(c, a, b []float64, rows, depth, cols, cStride, aRowStride, aColStride, bStride int) {
	if rows == 0 || depth == 0 || cols == 0 {
		return
	}
	_, _, _ = c[(rows-1)*cStride+cols-1], a[(rows-1)*aRowStride+(depth-1)*aColStride], b[(depth-1)*bStride+cols-1]
	tiled := 0
	if accelerated {
		tiled = rows - rows%tileRows
	}
	const panelDepth, panelRows = 256, 128 // a strip of B stays in the L1 cache, and a panel of A in L2
	for k := 0; k < depth; k += panelDepth {
		for i := 0; i < tiled; i += panelRows {
			tiles, terms := min(panelRows, tiled-i)/tileRows, min(panelDepth, depth-k)
			for j := 0; j < cols; j += tileCols {
				strip := productStrip3AVX2
				width := min(tileCols, cols-j)
				switch {
				case width == tileCols:
				case width > 8:
					strip = productEdge3AVX2
				case width > 4:
					strip = productEdge2AVX2
				default:
					strip = productEdge1AVX2
				}
				strip(&c[i*cStride+j], &a[i*aRowStride+k*aColStride], &b[k*bStride+j],
					tiles, terms, (width-1)%4+1, 8*cStride, 8*aRowStride, 8*aColStride, 8*bStride)
			}
		}
	}
	for i := tiled; i < rows; i++ {
		for k := range depth {
			AddScaled(c[i*cStride:][:cols], a[i*aRowStride+k*aColStride], b[k*bStride:])
		}
	}
}
