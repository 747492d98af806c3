"""Fits along one dimension of an xarray DataArray. Over a Dask array, every result is lazy."""

import copy
import dataclasses
import functools
from collections.abc import Callable
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

from lmomforge.core.results import Array
from lmomforge.core.sources import Source
from lmomforge.distributions.distribution import Distribution
from lmomforge.errors import Error, unknown
from lmomforge.fitting import batch
from lmomforge.fitting.estimators import Estimator
from lmomforge.fitting.fitted import Fit
from lmomforge.fitting.model import Model, as_periods
from lmomforge.fitting.observations import Treatment

_ELEMENTWISE = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf")


class GriddedFit(Fit):
    """A fit whose parameters, levels, measures and intervals are DataArrays."""

    def __init__(
        self,
        estimator: Estimator,
        treatment: Treatment,
        x: Any,
        weights: Any,
        dim: Any,
        nan_policy: str,
    ) -> None:
        self._estimator, self._treatment, self._dim = estimator, treatment, dim
        self._inputs = _along(dim, x, weights)
        self._fitter = functools.partial(_fitted, estimator, treatment, nan_policy)
        self._is_lazy = self._inputs[0].chunks is not None
        if not self._is_lazy:
            _ = self._whole  # A single series that has no fit raises its reason.
        parameters, self._zero = self._labelled(_estimates)
        self._parameters = {name: values.rename(name) for name, values in parameters.items()}

    @property
    def distribution(self) -> Any:
        """The family's members, with their parameters and functions labelled."""
        return _Labelled(self, "distribution")

    @property
    def model(self) -> Any:
        """The distribution of the data in their own unit, with its functions labelled."""
        return _Labelled(self, "model")

    @property
    def alternatives(self) -> list[Distribution]:
        """The other roots, without labels."""
        return self._whole.alternatives

    @property
    def reasons(self) -> Any:
        """For each series, why it has no fit, or ""."""
        return self._labelled(attrgetter("reasons"))

    def return_level(self, period: Any, rate: Any = 1, minima: bool = False) -> Any:
        """As for any fit. A list of periods adds the dimension "period"."""
        if not hasattr(rate, "dims"):
            as_periods(period, rate)
        levels = self._evaluate("model", "return_level", _named(period, "period"), rate, minima)
        units = self._inputs[0].attrs.get("units")
        return levels.rename("return_level").assign_attrs({"units": units} if units else {})

    def goodness(self, *arguments: Any, **options: Any) -> Any:
        """As for any fit of many series."""
        return self._labelled(methodcaller("goodness", *arguments, **options))

    def bootstrap(self, *arguments: Any, **options: Any) -> Any:
        """As for any fit of many series."""
        return self._labelled(methodcaller("bootstrap", *arguments, **options))

    def standard_errors(self, *arguments: Any, **options: Any) -> Any:
        """As for any fit of many series."""
        return self._labelled(methodcaller("standard_errors", *arguments, **options))

    def __getitem__(self, key: Any) -> Fit:
        """The fit of one series, by its position, or by a dict from dimensions to labels."""
        dims = self._zero.dims
        if isinstance(key, dict):
            chosen = [array.sel(key) for array in self._inputs]
        else:
            places = key if isinstance(key, tuple) else (key,)
            chosen = [array[places] for array in self._inputs] if len(places) == len(dims) else []
        if not chosen or chosen[0].ndim != 1:
            raise Error(f"One series is chosen by a place in each of the dimensions {dims}.")
        return self._fitter(*(array.values for array in chosen))[0]

    def __repr__(self) -> str:
        how = "".join(f", {word}" for word in self._treatment.words())
        return f"Fit({self._estimator.family.name!r}{how}, over {dict(self._zero.sizes)})"

    @functools.cached_property
    def _many(self) -> Fit:
        return self._fitter(*(array.values for array in self._inputs))

    @functools.cached_property
    def _whole(self) -> Fit:
        """The same fit, computed and without labels."""
        return self._many if self._inputs[0].ndim > 1 else self._many[0]

    @property
    def _observations(self) -> Any:
        return self._whole._observations

    def _as_frame(self, named: dict[str, Any]) -> Any:
        import xarray as xr

        dataset = xr.Dataset(named).compute()
        return (dataset if dataset.dims else dataset.expand_dims("series")).to_dataframe()

    def _labelled(self, ask: Callable[[Fit], Any]) -> Any:
        """What a fit of many series answers, with a DataArray in place of each array."""
        import xarray as xr

        # Asking a fit of no series checks the arguments, and shows the form of the answer.
        form = ask(self._fitter(*(np.empty((0, 1)) for _ in self._inputs)))
        dtypes, shape = [array.dtype for array in _arrays(form)], self._inputs[0].shape[:-1]
        found = xr.apply_ufunc(
            functools.partial(_of_block, self._fitter, ask)
            if self._is_lazy
            else lambda *_: _outputs(ask(self._many), shape),
            *self._inputs,
            input_core_dims=[[self._dim]] * len(self._inputs),
            output_core_dims=[[]] * len(dtypes),
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=dtypes,
        )
        labelled = iter(found if len(dtypes) > 1 else [found])
        return _changed(form, lambda _: next(labelled).rename(None))

    def _evaluate(self, owner: str, name: str, *arguments: Any) -> Any:
        """A function of the members, or of the models, with its arguments broadcast by name."""
        import xarray as xr

        log = self._treatment.log if owner == "model" else None
        source, names = self._estimator.family.source, tuple(self._parameters)
        return xr.apply_ufunc(
            functools.partial(_evaluated, source, names, log, name),
            self._zero,
            *self._parameters.values(),
            *arguments,
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=[float],
        )


class _Labelled:
    """Stands for the distribution or the model. What is not labelled here is computed at once."""

    def __init__(self, fit: GriddedFit, owner: str) -> None:
        self._fit, self._owner = fit, owner
        self.family, self.shape = fit._estimator.family.name, fit._zero.shape
        if owner == "model":
            self.zero_probability, self.return_level = fit._zero, fit.return_level
            self.distribution, self.log = fit.distribution, fit._treatment.log
        else:
            self.parameters = dict(fit._parameters)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(
            Model if self._owner == "model" else Distribution, name
        ):
            raise AttributeError(name)
        if name not in _ELEMENTWISE:
            return getattr(getattr(self._fit._whole, self._owner), name)
        dim = "quantile" if name in ("ppf", "isf") else "value"
        return lambda x: self._fit._evaluate(self._owner, name, _named(x, dim))

    def __repr__(self) -> str:
        return f"<the {self._owner} of {self._fit!r}>"


def _along(dim: Any, x: Any, weights: Any) -> list[Any]:
    """The data and any weights, alike in layout and chunks, with `dim` last and in one chunk."""
    try:
        import xarray as xr
    except ImportError:
        raise Error("dim is for xarray: pip install 'lmomforge[xarray]'.") from None
    if not isinstance(x, xr.DataArray):
        raise Error(f"dim is for an xarray DataArray, not a {type(x).__name__}. Others take axis.")
    if dim not in x.dims:
        raise unknown("dimension", str(dim), list(map(str, x.dims)))
    arrays = [x]
    if weights is not None:
        try:
            if not isinstance(weights, xr.DataArray):
                weights = xr.DataArray(weights, dims=[dim] if np.ndim(weights) == 1 else x.dims)
            weights = xr.align(x, weights, join="exact")[1].broadcast_like(x)
            arrays.append(weights.transpose(*x.dims))
        except ValueError:
            raise Error(
                "weights must have the data's dimensions and labels, or some of them."
            ) from None
    if any(array.chunks is not None for array in arrays):
        chunks = {**(x.chunksizes or weights.chunksizes), dim: -1}
        arrays = [array.chunk(chunks) for array in arrays]
    return [array.transpose(..., dim) for array in arrays]


def _named(values: Any, dim: str) -> Any:
    """A list as a dimension of its own."""
    import xarray as xr

    if hasattr(values, "dims") or not np.ndim(values):
        return values
    if np.ndim(values) > 1:
        raise Error("Give a number, a list of numbers, or a DataArray.")
    return xr.DataArray(list(values), coords={dim: list(values)})


def _fitted(
    estimator: Estimator, treatment: Treatment, nan_policy: str, x: Array, weights: Any = None
) -> Fit:
    """A fit of many series, even if there is one."""
    return Fit(estimator, batch.read(np.atleast_2d(x), weights, -1, nan_policy, treatment))


def _of_block(fitter: Callable[..., Fit], ask: Callable[[Fit], Any], *blocks: Array) -> Any:
    return _outputs(ask(fitter(*blocks)), blocks[0].shape[:-1])


def _outputs(answer: Any, shape: tuple[int, ...]) -> Any:
    arrays = tuple(array.reshape(shape) for array in _arrays(answer))
    return arrays if len(arrays) > 1 else arrays[0]


def _arrays(answer: Any) -> list[Any]:
    arrays: list[Any] = []
    _changed(answer, arrays.append)
    return arrays


def _changed(value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of a result, in which `change` has replaced each array."""
    if isinstance(value, np.ndarray):
        return change(value)
    if isinstance(value, tuple):
        return tuple(_changed(item, change) for item in value)
    if not isinstance(value, dict) and not dataclasses.is_dataclass(value):
        return value
    changed: Any = copy.copy(value)
    for items in (changed if isinstance(value, dict) else {}, getattr(changed, "__dict__", {})):
        items.update({key: _changed(item, change) for key, item in items.items()})
    return changed


def _estimates(fit: Fit) -> tuple[dict[str, Array], Array]:
    return fit.distribution.parameters, np.broadcast_to(fit.model.zero_probability, fit.model.shape)


def _evaluated(
    source: Source, names: tuple[str, ...], log: bool | None, name: str, zero: Array, *rest: Any
) -> Any:
    """With `log` None it is the member's own function."""
    member = Distribution(source, **dict(zip(names, rest, strict=False)))
    owner = member if log is None else Model(member, log, zero)
    return np.asarray(getattr(owner, name)(*rest[len(names) :]))
