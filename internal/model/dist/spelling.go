package dist

import "strings"

// otherNames are what R, NumPy, Stan and BUGS call the laws, in lower case and without underscores.
var otherNames = map[string]*Law{
	"norm": normal, "gaussian": normal, "gauss": normal, "randn": normal, "lnorm": logNormal, "lognorm": logNormal,
	"unif": uniform, "rand": uniform, "exp": exponential, "expon": exponential, "t": studentT, "student": studentT,
	"standardt": studentT, "tdist": studentT, "doubleexponential": laplace, "bern": bernoulli, "binom": binomial,
	"bin": binomial, "pois": poisson, "nbinom": negativeBinomial, "nbinommu": negativeBinomial,
	"negbin": negativeBinomial, "negbinom": negativeBinomial, "negbinomial": negativeBinomial,
	"negbinomial2": negativeBinomial, "betabinom": betaBinomial, "cat": categorical, "choice": categorical,
}

// Meant is the name of the law that another language would call so, as with rbinom, dnorm or binomial. It is "" if
// there is none.
func Meant(name string) string {
	if name == "exp" || name == "t" {
		return ""
	}
	name = strings.ToLower(name)
	for _, suffix := range []string{"_rng", "_lpdf", "_lpmf", "rnd"} {
		name = strings.TrimSuffix(name, suffix)
	}
	name = strings.ReplaceAll(name, "_", "")
	for _, prefix := range []string{"", "r", "d"} {
		bare := strings.TrimPrefix(name, prefix)
		if l := otherNames[bare]; l != nil {
			return l.Name
		}
		for _, l := range all {
			if strings.EqualFold(bare, l.Name) {
				return l.Name
			}
		}
	}
	return ""
}

// Instead says how to write a distribution of vectors that another language has under some name, or is "".
func Instead(name string) string {
	name = strings.ReplaceAll(strings.ToLower(name), "_", "")
	switch {
	case strings.Contains(name, "multinom"):
		return "draw each part in a let, as a Binomial of what the parts before it have left"
	case strings.Contains(name, "dirichlet"):
		return `declare let."g[n]" = "Gamma(alpha[i], 1)", and divide by its sum`
	case strings.Contains(name, "norm") && (strings.Contains(name, "mv") || strings.Contains(name, "multi")):
		return `give process_noise or observation_noise a cov, or declare let."z[n]" = "Normal(0, 1)" and write L @ z`
	}
	return ""
}
