"""Any spec file is refused with our error, or can be drawn from and studied."""

import re
import warnings
from pathlib import Path

import atheris
import numpy as np
from harness import fuzz

with atheris.instrument_imports(include=["lmomforge.simulation", "lmomforge.core.arguments"]):
    from lmomforge.errors import Error
    from lmomforge.simulation import spec, study

WORDS = """[margin.a] [margin.b] family= root= trim= tau3= tau4= skew= kurtosis= loc= scale= k=
    sigma= format= title= nearest= seed= draws= sizes= statistics= estimator= lcorrelation=
    pearson= spearman= "gev" "normal" "cauchy" "tau100" "1/6" [[1],[0.5,1]] [] {} true nan inf
    1e999 -1 1979-05-27"""
SEEDS = [
    b'seed=1\nsizes=[9]\nestimator="n"\n[margin.a]\nfamily="gpd"\ntau3=0.3\nroot=1\ntrim=1',
    b'title="t"\nsizes=[8]\ntrim=[0,1]\nstatistics=["tau3","sd"]\n[margin.a]\nfamily="gev"\nk=0',
    b'sizes=9\npearson=[[1],[0.5,1]]\nmargin.a={family="normal"}\nmargin.b={family="gpd",k=1}',
]


def trial(text: bytes, path: Path) -> None:
    if re.search(rb"sizes[^\n]*(\d[\d_]{2}|\d[eE]|0x)", text):
        return  # A large study is slow, and rightly so.
    warnings.simplefilter("error", RuntimeWarning)
    try:
        assert not np.isnan(spec.load(path).population.joint.rvs(3, rng=0)).any()
        study(path, replications=10, executor=1).render("csv")
    except Error:
        return


if __name__ == "__main__":
    fuzz(trial, SEEDS, WORDS, longest=200)
