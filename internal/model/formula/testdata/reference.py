# Writes reference.txt, from mpmath at 400 digits: python3 reference.py > reference.txt
from mpmath import *

mp.dps = 400
both = lambda *points: [sign * x for x in points for sign in (1, -1)]
functions = {
    "erf": (erf, both(1e-300, 1e-5, 0.4, 0.999, 1, 2.5, 6)),
    "erfc": (erfc, both(1e-9, 0.4, 1.7, 5) + [11.3, 26.1]),
    "normal_cdf": (ncdf, both(1e-9, 1.96, 8)),
    "log_normal_cdf": (lambda x: log(ncdf(x)), both(1e-9, 0.5, 3, 9) + [-40, -149, -151, -1e4, -1e12]),
    "lgamma": (lambda x: log(abs(gamma(x))),
               [1e-300, 1e-9, 0.5, 1 - 1e-9, 1 + 1e-9, 1.7, 2 + 1e-9, 3, 7.99, 8, 171.5, 1e9, 1e100, -0.3, -7.25]),
    "log1p": (log1p, both(1e-300, 3e-17, 1e-9, 0.3, 1 - 1e-12) + [5, 1e300]),
    "expm1": (expm1, both(1e-300, 1e-9, 0.34, 0.36, 2, 45, 709.7)),
    "log10": (log10, [1e-300, 0.3, 1 + 1e-9, 7, 1e300]),
    "sinh": (sinh, both(1e-300, 1e-5, 0.7, 30, 700)),
    "cosh": (cosh, both(1e-9, 0.7, 30, 700)),
    "logistic": (lambda x: 1 / (1 + exp(-x)), both(1e-9, 2, 40, 700)),
    "logit": (lambda p: log(p / (1 - p)), [1e-300, 1e-9, 0.2, 0.5 + 1e-9, 0.9, 1 - 1e-12]),
}

print("# function, x, value, slope. Written by reference.py")
for name, (f, points) in functions.items():
    for x in map(mpf, points):
        h = abs(x) * mpf(10) ** -40
        print(name, float(x), float(f(x)), float((f(x + h) - f(x - h)) / (2 * h)))
