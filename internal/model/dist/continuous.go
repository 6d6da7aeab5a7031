package dist

var normal = &Law{
	Name: "Normal", Args: []string{"mean", "sd"}, Requires: "an sd of 0 or more",
	variates: []variate{normalCalled("z")},
	lines: `
		valid = not_negative(sd)
		certain = sd == 0
		log_p = -0.5*((x - mean)/sd)^2 - log(sd) - log_root_two_pi
		draw = mean + sd*z
	`,
}

var logNormal = &Law{
	Name: "LogNormal", Args: []string{"meanlog", "sdlog"}, Requires: "an sdlog of 0 or more",
	variates: []variate{normalCalled("z")},
	lines: `
		valid = not_negative(sdlog)
		certain = sdlog == 0 or meanlog == -inf  # as of log(0)
		low = 0
		mean = exp(meanlog + 0.5*sdlog^2)
		sd = mean*sqrt(expm1(sdlog^2))
		log_p = if(x, -0.5*((log(x) - meanlog)/sdlog)^2 - log(x) - log(sdlog) - log_root_two_pi, -inf)
		draw = exp(meanlog + sdlog*z)
	`,
}

var uniform = &Law{
	Name: "Uniform", Args: []string{"low", "high"}, Requires: "finite bounds, with low at most high",
	variates: []variate{uniformCalled("u")},
	lines: `
		width = high - low
		valid = not_negative(width)
		certain = width == 0
		mean = 0.5*(low + high)
		sd = width/sqrt(12)
		log_p = -log(width)
		draw = min(low + width*u, high)
	`,
}

var exponential = &Law{
	Name: "Exponential", Args: []string{"mean"}, Requires: "a mean of 0 or more",
	variates: []variate{uniformCalled("u")},
	lines: `
		valid = not_negative(mean)
		certain = mean == 0
		low = 0
		sd = mean
		log_p = -x/mean - log(mean)
		draw = -mean*log(u)
	`,
}

var laplace = &Law{
	Name: "Laplace", Args: []string{"centre", "scale"}, Requires: "a scale of 0 or more",
	variates: []variate{uniformCalled("u"), uniformCalled("v")},
	lines: `
		valid = not_negative(scale)
		certain = scale == 0
		mean = centre
		sd = sqrt(2)*scale
		log_p = -abs(x - centre)/scale - log(2*scale)
		draw = centre + scale*log(u/v)  # the difference of two exponentials
	`,
}

// The draw is Bailey's (1994). With one degree of freedom or fewer, the centre stands for the mean.
var studentT = &Law{
	Name: "StudentT", Args: []string{"df", "centre", "scale"}, Requires: "a positive df, and a scale of 0 or more",
	variates: []variate{uniformCalled("u"), uniformCalled("v")},
	lines: `
		valid = df > 0 and not_negative(scale)
		certain = scale == 0
		mean = centre
		sd = if(df > 2, scale/sqrt(1 - 2/df), if(scale, inf, 0))

		nu = min(df, 1e30)
		at_centre = rest(0.5*nu + 0.5) - rest(0.5*nu) + 0.5*(nu - 1)*log1p(1/nu) - 0.5 - log_root_two_pi
		log_p = at_centre - log(scale) - (nu + 1)*log_hypot((x - centre)/(scale*sqrt(nu)))
		log_hypot(t) = 0.5*log1p(min(t^2, 1e200)) + log(max(abs(t)*1e-100, 1))  # log √(1 + t²), for any t

		# The radius is √(ν·(u^(−2/ν) − 1)), in a form that overflows no sooner than it must.
		power = -log(u)/nu
		draw = centre + scale*sqrt(-nu*expm1(-2*power))*exp(power)*cos(2*pi*v)
	`,
}

// smallShapes draws gammas of any shape: one of shape a < 1 is one of shape a + 1 times u^(1/a). That may be too small
// for a float64, and is then held at the least, since 0 would have an infinite density.
const smallShapes = `
	raised(a) = a + (a < 1)
	log_shrink(a, u) = if(a < 1, log(u)/a, 0)
	least = 2.2250738585072014e-308
	at_edge(a, log_height) = if(a == 1, log_height, if(a < 1, inf, -inf))  # of a density like x^(a − 1), at 0
`

var gamma = &Law{
	Name: "Gamma", Args: []string{"shape", "scale"}, Requires: "a shape and a scale of 0 or more",
	variates: []variate{{"g", marsagliaTsang.draw, []string{"raised_shape"}}, uniformCalled("u")},
	lines: smallShapes + `
		valid = not_negative(shape) and not_negative(scale)
		certain = shape == 0 or scale == 0
		low = 0
		mean = shape*scale
		sd = sqrt(shape)*scale
		log_p = if(x, log(shape) - log(x) - rest(shape) - shape*gap_of_x, at_edge(shape, -log(scale)))
		gap_of_x = if(x/mean > 1e-300, gap(x/mean), log(mean) - log(x) - 1)

		raised_shape = if(valid, raised(shape), nan)
		draw = max(scale*g*exp(log_shrink(shape, u)), least)
	`,
}

// betaDraw is the share that a gamma of shape a has of its sum with one of shape b.
const betaDraw = smallShapes + `
	shapes_valid = not_negative(a) and not_negative(b) and a + b > 0
	raised_a = if(shapes_valid, raised(a), nan)
	raised_b = if(shapes_valid, raised(b), nan)
	share = 1/(1 + gb/ga*exp(log_shrink(b, v) - log_shrink(a, u)))
`

var betaVariates = []variate{
	{"ga", marsagliaTsang.draw, []string{"raised_a"}},
	{"gb", marsagliaTsang.draw, []string{"raised_b"}},
	uniformCalled("u"), uniformCalled("v"),
}

var beta = &Law{
	Name: "Beta", Args: []string{"a", "b"}, Requires: "a and b of 0 or more, and not both 0",
	variates: betaVariates,
	lines: betaDraw + `
		valid = shapes_valid
		certain = a == 0 or b == 0
		low = 0
		high = 1
		mean = a/(a + b)
		variance = mean*(b/(a + b))/(a + b + 1)
		inside = log_beta_kernel(a, b, x, 1 - x) - log(x) - log1p(-x)
		log_p = if(x == 0, at_edge(a, log(b)), if(x == 1, at_edge(b, log(a)), inside))
		draw = clamp(share, least, 1 - 2^-53)
	`,
}

// marsagliaTsang draws gammas of shape a ≥ 1 and scale 1, as d·(1 + z/√(9d))³ (Marsaglia and Tsang 2000).
var marsagliaTsang = newRejection([]string{"a"}, []variate{normalCalled("z"), uniformCalled("u")}, `
	d = a - 1/3
	root = 1 + z*(1/sqrt(9*d))
	cube = root^3
	trial = if(root > 0 and log(u) < 0.5*z^2 - d*gap(cube), d*cube, again)
`)
