"""The two real data sets that ship with the package (credits: ``data/CREDITS.md``)."""

from importlib.resources import files

import pandas as pd


def load_ethanol() -> pd.DataFrame:
    """How do an engine's emissions vary with its fuel mixture? 88 runs on ethanol.

    ``NOx`` rises and then falls with ``E``, so a correlation coefficient sees almost nothing.

    Returns
    -------
    DataFrame of shape (88, 3)
        ``NOx``, the concentration of nitrogen oxides in the exhaust; ``C``, the compression
        ratio; ``E``, the equivalence ratio (higher is a richer mixture).

    Notes
    -----
    Measured by Brinkman (1981). This copy is ``ethanol`` of the R package lattice (GPL >= 2).

    Examples
    --------
    >>> load_ethanol().shape
    (88, 3)
    """
    return _read("ethanol.csv")


def load_danish_fire(*, positive_only: bool = True) -> pd.DataFrame:
    """How do the parts of a fire loss move together? Danish claims from 1980 to 1990.

    Parameters
    ----------
    positive_only : bool, default True
        Keep the 517 fires with a loss above zero under all three covers, the sample that
        Ćmiel and Gibas analyse. False gives all 2,167, with many zeros.

    Returns
    -------
    DataFrame of shape (517, 5) or (2167, 5)
        ``Date``, then the losses ``Building``, ``Contents``, ``Profits`` and their ``Total``.

    Notes
    -----
    From McNeil (1997) and Embrechts, Klüppelberg and Mikosch (1997). This copy is
    ``danishmulti`` of the R package fitdistrplus (GPL >= 2).

    Examples
    --------
    >>> len(load_danish_fire()), len(load_danish_fire(positive_only=False))
    (517, 2167)
    """
    fires = _read("danish_fire.csv")
    fires["Date"] = pd.to_datetime(fires["Date"], format="%Y-%m-%d")
    if positive_only:
        hit = (fires[["Building", "Contents", "Profits"]] > 0).all(axis=1)
        fires = fires[hit].reset_index(drop=True)
    return fires


def _read(name: str) -> pd.DataFrame:
    with (files("localdep.datasets") / "data" / name).open("rb") as stream:
        return pd.read_csv(stream)
