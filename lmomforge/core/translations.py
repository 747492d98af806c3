"""What other libraries call the shipped families.

Each entry is their name with their parameters, in order, and then our family with each of its
parameters in terms of theirs. SciPy's all take loc and scale too, which are ours unless said.
An entry that ends in "in part" covers only some members of our family.
"""

LMOM = {
    "exp(xi, alpha)": "exponential with loc = xi, scale = alpha",
    "gam(alpha, beta)": "gamma with a = alpha, loc = 0, scale = beta",
    "gev(xi, alpha, k)": "gev with k = k, loc = xi, scale = alpha",
    "glo(xi, alpha, k)": "glo with k = k, loc = xi, scale = alpha",
    "gno(xi, alpha, k)": "gno with k = k, loc = xi, scale = alpha",
    "gpa(xi, alpha, k)": "gpd with k = k, loc = xi, scale = alpha",
    "gum(xi, alpha)": "gumbel with loc = xi, scale = alpha",
    "kap(xi, alpha, k, h)": "kappa4 with k = k, h = h, loc = xi, scale = alpha",
    "ln3(zeta, mu, sigma)": "lognormal with sigma = sigma, loc = zeta, scale = exp(mu)",
    "nor(mu, sigma)": "normal with loc = mu, scale = sigma",
    "pe3(mu, sigma, gamma)": "pe3 with skew = gamma, loc = mu, scale = sigma",
    "wak(xi, alpha, beta, gamma, delta)": (
        "wakeby with a = alpha, b = beta, c = gamma, d = delta, loc = xi, scale = 1"
    ),
    "wei(zeta, beta, delta)": "weibull with c = delta, loc = zeta, scale = beta",
}

# lmomco has lmom's too, but writes kappa for k, and the other sign for the Weibull's zeta.
LMOMCO = {
    "aep4(xi, alpha, kappa, h)": (
        "asymmetric_exponential_power with kappa = kappa, h = h, loc = xi, scale = alpha"
    ),
    "cau(xi, alpha)": "cauchy with loc = xi, scale = alpha",
    "emu(eta, mu)": "eta_mu with eta = eta, mu = mu, loc = 0, scale = 1",
    "gep(beta, kappa, h)": (
        "generalized_exponential_poisson with kappa = kappa, h = h, loc = 0, scale = beta"
    ),
    "gev(xi, alpha, kappa)": "gev with k = kappa, loc = xi, scale = alpha",
    "gld(xi, alpha, kappa, h)": "gld_rs with a = kappa, b = h, loc = xi, scale = abs(alpha)",
    "glo(xi, alpha, kappa)": "glo with k = kappa, loc = xi, scale = alpha",
    "gno(xi, alpha, kappa)": "gno with k = kappa, loc = xi, scale = alpha",
    "gov(xi, alpha, beta)": "govindarajulu with beta = beta, loc = xi, scale = alpha",
    "gpa(xi, alpha, kappa)": "gpd with k = kappa, loc = xi, scale = alpha",
    "kap(xi, alpha, kappa, h)": "kappa4 with k = kappa, h = h, loc = xi, scale = alpha",
    "kmu(kappa, mu)": "kappa_mu with kappa = kappa, mu = mu, loc = 0, scale = 1",
    "kur(alpha, beta)": "kumaraswamy with a = alpha, b = beta, loc = 0, scale = 1",
    "lap(xi, alpha)": "laplace with loc = xi, scale = alpha",
    "lmrq(mu, alpha)": "linear_mean_residual with a = alpha/mu, loc = 0, scale = mu",
    "pdq3(xi, alpha, kappa)": (
        "polynomial_density_quantile3 with kappa = kappa, loc = xi, scale = alpha"
    ),
    "pdq4(xi, alpha, kappa)": (
        "polynomial_density_quantile4 with kappa = kappa, loc = xi, scale = alpha"
    ),
    "ray(xi, alpha)": "rayleigh with loc = xi, scale = alpha",
    "revgum(xi, alpha)": "reverse_gumbel with loc = xi, scale = alpha",
    "rice(nu, alpha)": "rice with nu = nu/alpha, loc = 0, scale = alpha",
    "sla(xi, alpha)": "slash with loc = xi, scale = alpha",
    "smd(xi, a, b, q)": "burr12 with c = b, k = q, loc = xi, scale = a",
    "st3(xi, alpha, nu)": "student_t with nu = nu, loc = xi, scale = alpha",
    "texp(xi, alpha)": "truncated_exponential with b = xi/alpha, loc = 0, scale = alpha",
    "tri(min, mode, max)": (
        "triangular with c = (mode - min)/(max - min), loc = min, scale = max - min"
    ),
    "wei(zeta, beta, delta)": "weibull with c = delta, loc = -zeta, scale = beta",
}

SCIPY = {
    "arcsine()": "beta with a = 1/2, b = 1/2",
    "betaprime(a, b)": "gb2 with a = 1, p = a, q = b",
    "burr(c, d)": "dagum with p = d, a = c",
    "burr12(c, d)": "burr12 with c = c, k = d",
    "chi(df)": "generalized_gamma with a = df/2, c = 2, scale = sqrt(2)*scale",
    "chi2(df)": "gamma with a = df/2, scale = 2*scale",
    "erlang(a)": "gamma with a = a",
    "expon()": "exponential",
    "f(dfn, dfd)": "fisher_f with m = dfn, n = dfd",
    "fisk(c)": "dagum with p = 1, a = c",
    "genextreme(c)": "gev with k = c",
    "gengamma(a, c)": "generalized_gamma with a = a, c = c",
    "genlogistic(c)": "kappa4 with k = 0, h = -1/c, loc = loc + scale*log(c), in part",
    "gennorm(beta)": "asymmetric_exponential_power with kappa = 1, h = beta",
    "genpareto(c)": "gpd with k = -c",
    "gibrat()": "lognormal with sigma = 1",
    "gumbel_l()": "reverse_gumbel",
    "gumbel_r()": "gumbel",
    "halfgennorm(beta)": "generalized_gamma with a = 1/beta, c = beta, in part",
    "halfnorm()": "generalized_gamma with a = 1/2, c = 2, scale = sqrt(2)*scale",
    "invgauss(mu)": "inverse_gaussian with lam = 1/mu, scale = mu*scale",
    "invweibull(c)": "gev with k = -1/c, loc = loc + scale, scale = scale/c, in part",
    "kappa3(a)": "dagum with p = 1/a, a = a, scale = a^(1/a)*scale, in part",
    "laplace_asymmetric(kappa)": "asymmetric_exponential_power with kappa = kappa, h = 1",
    "lognorm(s)": "lognormal with sigma = s",
    "lomax(c)": "burr12 with c = 1, k = c",
    "maxwell()": "generalized_gamma with a = 3/2, c = 2, scale = sqrt(2)*scale",
    "mielke(k, s)": "dagum with p = k/s, a = s",
    "nakagami(nu)": "generalized_gamma with a = nu, c = 2, scale = scale/sqrt(nu)",
    "norm()": "normal",
    "pareto(b)": "gpd with k = -1/b, loc = loc + scale, scale = scale/b, in part",
    "pearson3(skew)": "pe3 with skew = skew",
    "powerlaw(a)": "beta with a = a, b = 1",
    "rdist(c)": "beta with a = c/2, b = c/2, loc = loc - scale, scale = 2*scale, in part",
    "rice(b)": "rice with nu = b",
    "semicircular()": "beta with a = 3/2, b = 3/2, loc = loc - scale, scale = 2*scale",
    "skewnorm(a)": "skew_normal with alpha = a",
    "t(df)": "student_t with nu = df",
    "triang(c)": "triangular with c = c",
    "truncexpon(b)": "truncated_exponential with b = b",
    "tukeylambda(lam)": "gld with a = lam, b = lam, in part",
    "wald()": "inverse_gaussian with lam = 1",
    "weibull_max(c)": "gev with k = 1/c, loc = loc - scale, scale = scale/c, in part",
    "weibull_min(c)": "weibull with c = c",
}

# Sources differ on what these names mean, so they are explained, and never taken.
LITERATURE = {
    "frechet(alpha)": "gev with k = -1/alpha, loc = loc + scale, scale = scale/alpha, in part",
    "gev(xi)": "gev with k = -xi",
    "gpd(xi)": "gpd with k = -xi",
    "kappa(k, h)": "kappa4 with k = k, h = h",
    "log_logistic(beta)": "dagum with p = 1, a = beta, in part",
    "loglogistic(beta)": "dagum with p = 1, a = beta, in part",
}
