package dist

// saddlePoint writes densities as Loader (2000) does: as deviances, which are small near the mean, and what is left of
// the factorials. Terms like x·log λ and log x! would cancel, and lose ten digits at a mean of 10⁹.
const saddlePoint = `
	# log x! − (x·log x − x + log √(2πx)) for x ≥ 1, to within 10⁻¹⁶: a fit to values of 120 digits
	stirling_error(x) = stirling_above(min(x, 1e18))/stirling_below(min(x, 1e18))
	stirling_above(x) = 1.6097922524032326 + x*(27.250098575770025 + x*(96.35661242042926 + x*(165.89125348008486
	    + x*(161.50270760757869 + x*(96.8579725885998 + x*(33.20818651697667 + x*6.298931232820649))))))
	stirling_below(x) = 1 + x*(44.16871837805827 + x*(384.07403127021615 + x*(1217.5279927189474
	    + x*(2028.8023399796275 + x*(1951.3157657639465 + x*(1164.8152435619716 + x*(398.49823820361473
	    + x*75.58717479384842)))))))

	# log x! − (x·log x − x): for x ≥ 1, for a count, and for any x ≥ 0
	rest_from_1(x) = 0.5*log(2*pi*x) + stirling_error(x)
	rest_of_count(x) = if(x, rest_from_1(x), 0)
	rest(x) = rest_from_1(x + (x < 1)) + if(x < 1, if(x, x*(log1p(x) - log(x)), 0) - 1, 0)

	# x·log(x/m) + m − x. The rounding of m/x changes it by only |x − m|·10⁻¹⁶.
	deviance(x, m) = if(x, x*gap(m/x), m)
	gap(r) = r - 1 - log(min(r, 1e308))

	# The log chance of j successes and k failures, which need not be whole, at the chances p and q
	log_split(j, k, p, q) = rest(j + k) - rest(j) - rest(k) - deviance(j, (j + k)*p) - deviance(k, (j + k)*q)

	# The log of p·q times the density of Beta(a, b) at p, where q = 1 − p
	log_beta_kernel(a, b, p, q) = log_split(a, b, p, q) + log(a) + log(b/(a + b))
`
