import math
import sys

import pytest

from localdep import calibrate
from localdep.runtime import memory
from localdep.runtime.memory import container_limit, memory_limit

GB = 2**30
UNLIMITED_V1 = 9223372036854771712


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": GB}, GB),
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/pod/job", {"pod/job/memory.max": "max", "pod/memory.max": 2 * GB}, 2 * GB),
        ("0::/pod/job", {"pod/job/memory.max": GB, "pod/memory.max": 2 * GB}, GB),
        ("0::/a:b", {"a:b/memory.max": GB, "other/memory.max": 1}, GB),
        ("5:cpu:/x\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": GB}, GB),
        (
            "4:cpu,memory:/slurm/job\n0::/",
            {
                "memory/memory.limit_in_bytes": UNLIMITED_V1,
                "memory/slurm/job/memory.limit_in_bytes": 3 * GB,
            },
            3 * GB,
        ),
        (None, {"memory.max": GB}, GB),
        (None, {}, math.inf),
    ],
)
def test_the_lowest_limit_of_the_control_groups_counts(tmp_path, groups, files, expected):
    contents = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, content in (contents | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert container_limit(tmp_path) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
def test_a_calibration_that_would_not_fit_the_container_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "container_limit", lambda: GB // 4)
    assert memory_limit() == GB // 4
    with pytest.raises(ValueError, match="memory"):
        calibrate(1500, grid="full")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says how much is in use")
@pytest.mark.parametrize(("name", "field"), [("RLIMIT_AS", "VmSize:"), ("RLIMIT_DATA", "VmData:")])
def test_ulimit_leaves_what_is_not_yet_in_use(name, field):
    import resource

    kind = getattr(resource, name)
    with open("/proc/self/status") as status:
        used = 1024 * next(int(line.split()[1]) for line in status if line.startswith(field))
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (used + GB // 2, before[1]))
    try:
        limit = memory_limit()
    finally:
        resource.setrlimit(kind, before)
    assert limit == pytest.approx(GB // 2, rel=0.1) and memory_limit() > limit
