"""The calibrations that this process remembers."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from localdep.calibration.calibration import Calibration
from localdep.calibration.limits import checked_partition
from localdep.null.base import PairNull
from localdep.null.settings import Settings

CACHE_BYTES = 256 * 2**20
CACHE_ENTRIES = 256

_cache: OrderedDict[Hashable, tuple[Calibration, int]] = OrderedDict()
_lock = threading.Lock()


def calibration_of(pairs: PairNull, settings: Settings) -> Calibration:
    """Calibrate the null of some pairs, unless that was done a short while ago."""
    regions = pairs.regions
    partition = regions.partition

    def make() -> Calibration:
        checked_partition(partition.n, partition.grid, tied=bool(pairs.key))
        return Calibration.of(pairs.distribution(settings), regions, settings.method)

    if pairs.key is None:
        return make()
    labels = partition.n, partition.grid, settings.method, regions.n_classes
    return cached((*labels, pairs.key, settings.n_resamples, settings.seed), make)


def cached(key: Hashable, make: Callable[[], Calibration]) -> Calibration:
    """Return the calibration under `key`, made now if it is not among the latest."""
    with _lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key][0]
    calibration = make()
    with _lock:
        _cache[key] = calibration, calibration.tails.nbytes + 8 * calibration.n_resamples
        while len(_cache) > CACHE_ENTRIES or sum(size for _, size in _cache.values()) > CACHE_BYTES:
            _cache.popitem(last=False)
    return calibration


def clear_cache() -> None:
    """Forget every calibration made in this process."""
    with _lock:
        _cache.clear()
