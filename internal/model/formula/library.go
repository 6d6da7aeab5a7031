package formula

import (
	"fmt"
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
)

// elementary are the functions whose names cannot be registered. Any other gives way to a registered function.
var elementary = map[string]vec.Op{
	"sqrt": vec.Sqrt, "exp": vec.Exp, "log": vec.Log, "sin": vec.Sin, "cos": vec.Cos, "tan": vec.Tan,
	"asin": vec.Asin, "acos": vec.Acos, "atan": vec.Atan, "atan2": vec.Atan2, "tanh": vec.Tanh,
	"abs": vec.Abs, "min": vec.Min, "max": vec.Max, "floor": vec.Floor, "mod": vec.Mod, "if": vec.Select,
}

var special = map[string]vec.Op{
	"erf": vec.Erf, "erfc": vec.Erfc, "log_normal_cdf": vec.LogNormalCDF, "lgamma": vec.LogGamma,
	"log1p": vec.Log1p, "expm1": vec.Expm1, "log10": vec.Log10, "logistic": vec.Logistic, "hypot": vec.Hypot,
}

// composed are the functions that are made of others.
var composed = NewSheet(`
	normal_cdf(x) = 0.5*erfc(-sqrt(0.5)*x)
	sinh(x) = 0.5*expm1(x) - 0.5*expm1(-x)
	cosh(x) = 1 + 2*sinh(0.5*x)^2  # whose slope keeps its digits near 0
	logit(p) = log(2*p) - log1p(1 - 2*p)  # which keeps its digits near ½
	clamp(x, low, high) = min(max(x, low), high)
	sign(x) = (x > 0) - (x < 0)
	ceil(x) = 0 - floor(-x)  # never −0

	# Halves go away from 0. Adding 0.5 itself would round up the number just below it.
	round(x) = floor(max(x, 0) + 0.49999999999999994) - floor(0.49999999999999994 - min(x, 0))
`)

var otherSpellings = map[string]string{
	"ln": "write log", "pow": "write a^b", "log2": "write log(x)/log(2)",
	"ifelse": "write if", "where": "write if", "ceiling": "write ceil", "clip": "write clamp",
	"expit": "write logistic", "plogis": "write logistic", "sigmoid": "write logistic", "inv_logit": "write logistic",
	"invlogit": "write logistic", "qlogis": "write logit", "pnorm": "write normal_cdf", "Phi": "write normal_cdf",
	"sum": "write sum(x[j] for j in range(n))", "prod": "write prod(x[j] for j in range(n))",
	"gammaln": "write lgamma", "loggamma": "write lgamma",
}

// FunctionNames lists what a formula may call.
func FunctionNames() []string {
	names := slices.Collect(maps.Keys(elementary))
	names = slices.AppendSeq(names, maps.Keys(special))
	names = slices.AppendSeq(names, maps.Keys(composed.lines()))
	names = slices.AppendSeq(names, maps.Keys(registered))
	slices.Sort(names)
	return slices.Compact(names)
}

// Round is the nearest whole number.
func (g *Graph) Round(n Node) Node { return composed.call(g, "round", n) }

func (g *Graph) call(e *Expr, args []Node, scope Scope) Node {
	switch own := registered[e.Text]; {
	case own == nil:
		return g.builtIn(e, args, scope)
	case len(args) != own.Arity:
		return scope.Fail(e, fmt.Sprintf("%s takes %d arguments, not %d", e.Text, own.Arity, len(args)))
	default:
		return g.apply(own, args)
	}
}

func (g *Graph) builtIn(e *Expr, args []Node, scope Scope) Node {
	op, isOp := elementary[e.Text]
	if !isOp {
		op, isOp = special[e.Text]
	}
	arity := op.Arity()
	if !isOp {
		arity = len(composed.lines()[e.Text].arguments)
	}

	switch {
	case otherSpellings[e.Text] != "":
		return scope.Fail(e, fmt.Sprintf("unknown function %q; %s", e.Text, otherSpellings[e.Text]))
	case arity == 0:
		return scope.Fail(e, fmt.Sprintf("unknown function %.60q%s", e.Text, problem.Suggest(e.Text, FunctionNames())))
	case (op == vec.Min || op == vec.Max || op == vec.Hypot) && len(args) > 1:
		result := args[0]
		for _, arg := range args[1:] {
			result = g.Op(op, result, arg)
		}
		return result
	case len(args) != arity:
		wanted := [...]string{1: "one argument", "two arguments", "three arguments"}[arity]
		return scope.Fail(e, fmt.Sprintf("%s takes %s, not %d", e.Text, wanted, len(args)))
	case isOp:
		return g.Op(op, args...)
	}
	return composed.call(g, e.Text, args...)
}

// slopes are the derivatives of the special functions of one argument x, whose value is y.
var slopes = NewSheet(`
	of_erf(x, y) = 2/sqrt(pi)*exp(-x^2)
	of_erfc(x, y) = -of_erf(x, y)
	of_log1p(x, y) = 1/(1 + x)
	of_expm1(x, y) = exp(x)
	of_log10(x, y) = 1/(log(10)*x)
	of_logistic(x, y) = y*logistic(-x)
	of_log_normal_cdf(x, y) = if(x < -150, -x - 1/x + 2/x^3, exp(-0.5*x^2 - y)/sqrt(2*pi))

	# The digamma function ψ: by reflection below 0, then ψ(x) = ψ(x + 1) − 1/x, and then its asymptotic series.
	of_lgamma(x, y) = psi(if(x < 0, 1 - x, x)) - if(x < 0, pi/tan(pi*min(x, 0)), 0)
	psi(x) = log(x + 10) - 0.5/(x + 10) - series(1/(x + 10)^2) - five_steps(x + 5) - five_steps(x)
	five_steps(x) = 1/(x + 4) + 1/(x + 3) + 1/(x + 2) + 1/(x + 1) + 1/x
	series(r) = r*(1/12 - r*(1/120 - r*(1/252 - r*(1/240 - r*(1/132 - r*691/32760)))))
`)

// chainSpecial is chain for the special functions. It is Zero for any other operation.
func (g *Graph) chainSpecial(n, da, db Node) Node {
	term := g.nodes[n]
	a, b := term.args[0], term.args[1]
	if term.op == vec.Hypot { // taken as flat at the origin
		return g.Op(vec.Select, n, g.Add(g.Mul(g.Div(a, n), da), g.Mul(g.Div(b, n), db)), Zero)
	}
	for name, op := range special {
		if op == term.op {
			return g.Mul(slopes.call(g, "of_"+name, a, n), da)
		}
	}
	return Zero
}
