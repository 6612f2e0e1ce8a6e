"""The calibrations that this process remembers."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from localdep.calibration.calibration import Calibration

CACHE_BYTES = 256 * 2**20
CACHE_ENTRIES = 256

_cache: OrderedDict[Hashable, tuple[Calibration, int]] = OrderedDict()
_lock = threading.Lock()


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
