package dist

import (
	"fmt"

	"gonum.org/v1/gonum/integrate/quad"
)

// The variance is that of the angle itself, within π of the centre.
var vonMises = &Law{
	Name: "VonMises", Args: []string{"centre", "kappa"}, Requires: "a kappa of 0 or more", Circular: true,
	variates: []variate{{"angle", bestFisher.draw, []string{"valid_kappa"}}},
	lines: vonMisesIntegrals() + `
		valid = not_negative(kappa)
		low = centre - pi
		high = centre + pi
		possible = abs(x) < inf
		mean = centre
		sd = reach*sqrt(second_moment/mass)
		log_p = log_height(x - centre, kappa) - log(2*reach*mass)

		log_height(angle, kappa) = -2*kappa*sin(0.5*angle)^2  # κ·(cos θ − 1)
		reach = min(pi, 13.5/sqrt(kappa))                     # beyond which the height is below 10⁻¹⁶

		valid_kappa = if(valid, kappa, nan)
		draw = centre + angle
	`,
}

// vonMisesIntegrals are the lines mass and second_moment: the means of the height at reach·s, and of s² times it,
// over s in [0, 1]. Gauss–Legendre quadrature gives them to rounding for every κ, where Bessel functions overflow.
func vonMisesIntegrals() string {
	var nodes, weights [32]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	mass, moment := "mass = 0", "second_moment = 0"
	for i, s := range nodes {
		height := fmt.Sprintf("exp(log_height(%v*reach, kappa))", s)
		mass += fmt.Sprintf(" + %v*%s", weights[i], height)
		moment += fmt.Sprintf(" + %v*%s", weights[i]*s*s, height)
	}
	return mass + "\n" + moment
}

// bestFisher draws angles about 0 from a wrapped Cauchy, and rejects some (Best and Fisher 1979). It works with the
// tangent of half the angle, since their cosine is 1 to rounding where κ is huge.
var bestFisher = newRejection([]string{"kappa"}, []variate{uniformCalled("u"), uniformCalled("v")}, `
	least_c = 0.5 + 0.5/(hypot(1, 2*kappa) + 2*kappa)  # κ·(r − 1), in their symbols
	tangent = sqrt(least_c/(least_c + 2*kappa))*tan(pi*(u - 0.5))
	c = least_c + 2*kappa*tangent^2/(1 + tangent^2)
	trial = if(v <= c*exp(1 - c), 2*atan(tangent), again)
`)
