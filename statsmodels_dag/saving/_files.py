"""Save models and results in a file that holds no code, and that later versions can read."""

import io
import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import statsmodels_dag as dag

from .._errors import DataWarning, collect_warnings, warn
from ..io import atomic_write
from ..models.base import Formula, Model
from ..noise import Noise
from ._archive import damaged, read_archive, write_archive
from ._contents import Code, Describer, forms, labels_suffice, rebuild, same_rows, tagged
from ._documents import Document, FormulaRecord, part_from
from ._formats import PARTS
from ._values import Decoder, Encoder
from ._zones import readings, written_by

# What building raises on a document that no release has written.
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


def packed(document: Document) -> bytes:
    """The bytes of a file. Equal documents give equal bytes."""
    encoder, stream = Encoder(tagged), io.BytesIO()
    write_archive(stream, encoder(document), encoder.arrays)
    return stream.getvalue()


def unpacked(stream: IO[bytes], name: str, supply: Callable[[Code], Any]) -> Document:
    """The document in a file, with what `supply` gives in the place of each piece of code."""
    content, arrays = read_archive(stream, name)
    builders: dict[str, Any] = {part: partial(part_from, getattr(dag, part)) for part in PARTS}
    builders["code"] = lambda **fields: supply(Code(**fields))
    try:
        return Decoder(arrays, builders)(content)
    except (*_FAULTS, RecursionError) as error:
        raise damaged(name, repr(error)) from error


def _same_likelihood(results: Any, llf: float) -> bool:
    both_nan = math.isnan(results.llf) and math.isnan(llf)
    return both_nan or math.isclose(results.llf, llf, rel_tol=1e-8, abs_tol=1e-6)


def dumped(value: Any, **extra: Any) -> tuple[bytes, list[Code]]:
    """The bytes of a file that has been tried and loads, and the code that it lacks."""
    describe = Describer()
    with collect_warnings():  # Whatever the model has to say, it said when it was first built.
        document = {**describe(value), **extra}
        document |= written_by(document)
        model = getattr(value, "model", value) if "inputs" in document else None

        for form in forms(document, model):
            data = packed(form)
            read = unpacked(io.BytesIO(data), "The new file", describe.code.__getitem__)
            read = next(readings(read, read.get("zone_library")))
            if model is None or "grid" in read or labels_suffice(read, model):
                break
        twin = rebuild(read)
        same = model is None or same_rows(getattr(twin, "model", twin), model)
        if not same or ("llf" in document and not _same_likelihood(twin, document["llf"])):
            raise ValueError(
                "The file would not load to the same data and likelihood, so it was not written. "
                "If the model was changed in place, build it anew; otherwise use pickle."
            )
    return data, list(describe.code)


def _call(code: list[Code]) -> str:
    """The arguments of `load` that supply this code."""
    noises = ", ".join(f"{c.key!r}: {c.was}" for c in code if c.argument == "noise")
    others = [f"{c.argument}={c.was}" for c in code if c.argument != "noise"]
    return f"load(path, {', '.join(others + [f'noise={{{noises}}}'] * bool(noises))})"


def save(results: Any, path: str | os.PathLike[str]) -> None:
    """Save results, or a model, in a file that every later version of the package can load.

    The file holds the specification, the data and the parameters, and no pickle. It is loaded
    once as a check, and then takes the place of `path` in one step, so a failure leaves an
    earlier file whole.

    Parameters
    ----------
    results : results or model
        Of any model class in the package. A function for `SystemModel` or a `Noise` of your own
        is code and is not stored: a `DataWarning` says how to give it to `load`. A formula is
        kept as text, and the loaded model takes the columns that it makes.
    path : str or path
        By convention it ends in ``.dag``.

    See Also
    --------
    load

    Examples
    --------
    >>> dag.save(mod.fit(), "ibm.dag")  # doctest: +SKIP
    >>> dag.load("ibm.dag").get_forecast(130)  # doctest: +SKIP
    """
    data, code = dumped(results)
    with atomic_write(path) as stream:
        stream.write(data)
    if code:
        warn(f"A file stores no code, so {path} will need yours: {_call(code)}.", DataWarning)
    model = getattr(results, "model", results)
    formula = model.sample.formula if isinstance(model, Model) else None
    if isinstance(formula, Formula):
        record = FormulaRecord(formula.text, formula.terms)
        if not {*record.columns} <= {*formula.data}:
            fact = f"A file stores no code, so {path} will not run the formula."
            warn(f"{fact} {record.remedy}", DataWarning)


def load(
    path: str | os.PathLike[str],
    *,
    system: Callable[..., Any] | None = None,
    noise: Mapping[str, Noise] | None = None,
) -> Any:
    """Load the results or the model that `save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
    system : callable, optional
        The function from parameters to a `System`, if the `SystemModel` had one.
    noise : dict, optional
        Each `Noise` of your own, under the name of its scale, or under "obs".

    Returns
    -------
    results or model
        With the same forecasts, standard errors, fixed parameters and record of convergence.

    Raises
    ------
    ValueError
        If the file is damaged or of a newer format, or the code is lacking or not the same.

    See Also
    --------
    save

    Examples
    --------
    >>> res = dag.load("cycle.dag", noise={"day": Cycle()})  # doctest: +SKIP
    """
    if not isinstance(noise, Mapping | None):
        raise TypeError(f"noise is {noise!r}. Give a dict by scale, as in noise={{'day': ...}}.")
    supplied: dict[tuple[str, str | None], Any] = {("system", None): system} if system else {}
    supplied.update({("noise", key): value for key, value in (noise or {}).items()})
    needed: list[Code] = []

    def supply(code: Code) -> Any:
        needed.append(code)
        return supplied.get((code.argument, code.key), code)

    with open(Path(path).expanduser(), "rb") as stream:
        document = unpacked(stream, str(path), supply)
    if supplied.keys() != {(code.argument, code.key) for code in needed}:
        what = "needs code that a file cannot store" if needed else "needs no system or noise"
        raise ValueError(f"{path} {what}. Call {_call(needed) if needed else 'load(path)'}.")
    return restored(document, str(path), bool(needed))


def restored(document: Document, name: str, has_code: bool = False) -> Any:
    """What a document describes, checked against the log-likelihood that was saved with it."""
    built: list[Any] = []
    errors: list[Exception] = []
    writer = document.get("zone_library") if isinstance(document, dict) else None
    for reading in readings(document, writer):
        try:
            with collect_warnings():
                value = rebuild(reading)
                if "llf" not in document or _same_likelihood(value, document["llf"]):
                    return value
            built.append(value)
        except _FAULTS as error:
            errors.append(error)
    if not built:
        if has_code:
            raise errors[0]
        raise damaged(name, repr(errors[0])) from errors[0]
    value = built[0]
    fact = f"{name} was saved with a log-likelihood of {document['llf']}, now {value.llf}."
    if has_code:
        raise ValueError(f"{fact} Give load the same system or noise that the model had.")
    warn(
        f"{fact} An exchange calendar, a time zone or the package has changed since, and the "
        "forecasts with it. Fit again.",
        DataWarning,
    )
    return value
