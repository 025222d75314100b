"""What each step of a site's build saves of a board's heap, measured on the virtual board."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from headrace.send import memory
from headrace.send.site_build import build, rename, unused
from support.inverters import farm
from support.site_builds import heap_taken_by, with_loads


def own_names(names):
    return {name: name.replace(".", "_").replace(":", "_") for name in names}


GLOBALS, ATTRIBUTES = rename._global_names, rename._attribute_names
# Each row switches off one more step.
STEPS = {
    "The whole build": [],
    "Without forgetting the start": [(build, "forget_after_start", lambda program: [])],
    "Without short names": [
        (rename, "_global_names", lambda *args: own_names(GLOBALS(*args)) | rename.EXPORTS),
        (rename, "_attribute_names", lambda *args: own_names(ATTRIBUTES(*args))),
        (build, "commonest_first", lambda program: "pass"),
    ],
    "Without the site's values": [
        (build, "specialised", lambda program, *_: unused.without_unused(program))
    ],
}


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as patches:
        site = with_loads(farm(Path(folder), "deye-1p"), 2)
        patches.enter_context(patch.object(memory, "needed_bytes", lambda *_: 0))
        print("Heap in use by solar-farm with two flexible loads")
        sizes = []
        for title, changes in STEPS.items():
            for change in changes:
                patches.enter_context(patch.object(*change))
            build._build.cache_clear()
            sizes.append(heap_taken_by(site))
            print(f"{title:32}{sizes[-1]:8,} bytes  {sizes[-1] / sizes[0]:.2f}")
    return int(sizes != sorted(sizes))


if __name__ == "__main__":
    sys.exit(main())
