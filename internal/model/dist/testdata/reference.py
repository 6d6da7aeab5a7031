# Writes reference.txt, from the textbook formulas at 80 digits: python3 reference.py > reference.txt
from mpmath import *

mp.dps = 80
G = loggamma
choose = lambda n, x: G(n + 1) - G(x + 1) - G(n - x + 1)
B = lambda a, b: G(a) + G(b) - G(a + b)


def angle_variance(k):
    ends = [0, min(pi / 2, 3 / sqrt(k + 1)), min(pi, 30 / sqrt(k + 0.01))]
    return quad(lambda t: t**2 * exp(k * (cos(t) - 1)), ends) / (pi * besseli(0, k) * exp(-k))


# Each law's mean, variance and log density, and the arguments to try.
laws = {
    "Normal": (lambda m, s: (m, s**2, lambda x: -((x - m) / s) ** 2 / 2 - log(2 * pi * s**2) / 2), [(1, 2)]),
    "LogNormal": (lambda m, s: (exp(m + s**2 / 2), expm1(s**2) * exp(2 * m + s**2),
                                lambda x: -((log(x) - m) / s) ** 2 / 2 - log(x * s * sqrt(2 * pi))), [(1, 2), (0, 1e-9)]),
    "Uniform": (lambda a, b: ((a + b) / 2, (b - a) ** 2 / 12, lambda x: -log(b - a) if x <= b else -inf), [(0, 3)]),
    "Exponential": (lambda m: (m, m**2, lambda x: -x / m - log(m)), [(1e-9,), (4,)]),
    "Laplace": (lambda c, s: (c, 2 * s**2, lambda x: -abs(x - c) / s - log(2 * s)), [(1, 2)]),
    "Gamma": (lambda a, s: (a * s, a * s**2, lambda x: (a - 1) * log(x) - x / s - G(a) - a * log(s)),
              [(1e-9, 1), (0.4, 2), (1, 1e-9), (3.5, 2), (1e9, 1)]),
    "Beta": (lambda a, b: (a / (a + b), a * b / (a + b) ** 2 / (a + b + 1),
                           lambda x: (a - 1) * log(x) + (b - 1) * log1p(-x) - B(a, b) if x < 1 else -inf),
             [(1e-9, 1e-8), (0.5, 3), (2, 1e9), (1e9, 3e9)]),
    "StudentT": (lambda n, c, s: (c, s**2 * n / (n - 2) if n > 2 else inf,
                                  lambda x: -B(n / 2, 0.5) - log(n * s**2) / 2 - (n + 1) / 2 * log1p(((x - c) / s) ** 2 / n)),
                 [(0.01, 0, 1), (1, 1, 2), (4, 1, 2), (1e15, 0, 1)]),
    "VonMises": (lambda c, k: (c, angle_variance(k), lambda x: k * cos(x - c) - log(2 * pi * besseli(0, k))),
                 [(0, 0), (1, 0.5), (3, 8), (0, 18.4), (0, 30), (0, 1e3), (0, 1e15)]),
    "Bernoulli": (lambda p: (p, p * (1 - p), lambda x: [log1p(-p), log(p), -inf][min(int(x), 2)]), [(1e-9,), (0.7,)]),
    "Binomial": (lambda n, p: (n * p, n * p * (1 - p),
                               lambda x: choose(n, x) + x * log(p) + (n - x) * log1p(-p) if x <= n else -inf),
                 [(1, 1e-9), (7, 0.6), (1e3, 0.999), (1e15, 1e-14), (4e9, 0.25)]),
    "Poisson": (lambda m: (m, m, lambda x: x * log(m) - m - G(x + 1)), [(1e-9,), (2.5,), (700,), (1e9,)]),
    "NegativeBinomial": (lambda m, s: (m, m + m**2 / s,
                                       lambda x: G(x + s) - G(s) - G(x + 1) + x * log(m / (m + s)) + s * log(s / (m + s))),
                         [(1e-9, 1), (3, 1e-9), (30, 0.5), (1e9, 10), (1e9, 1e9), (5, 1e15), (1e9, 1e25)]),
    "BetaBinomial": (lambda n, a, b: (n * a / (a + b), n * a * b * (a + b + n) / (a + b) ** 2 / (a + b + 1),
                                      lambda x: choose(n, x) + B(a + x, b + n - x) - B(a, b) if x <= n else -inf),
                     [(10, 1e-9, 2e-9), (10, 2, 3), (1e9, 0.5, 2), (50, 1e15, 2e15), (1e9, 1e9, 1e9)]),
}

print("# law and arguments: mean and variance: pairs of x and its log density. Written by reference.py")
for name, (law, settings) in laws.items():
    for args in settings:
        mean, variance, log_p = law(*map(mpf, args))
        sd = sqrt(variance) if variance < inf else 1
        points = [float(x) for x in (1e-12, 1.25, mean - 3 * sd, mean, mean + sd, mean + 30 * sd) if x > 0]
        if "nomial" in name or name in ("Bernoulli", "Poisson"):
            points = [float(floor(x)) for x in points]
        pairs = [f"{x!r} {float(log_p(mpf(x)))!r}" for x in sorted(set(points))]
        print(name, *args, ":", float(mean), float(variance), ":", *pairs)
