"""The part of the virtual board that runs inside WebAssembly MicroPython, called by bridge.mjs."""

import gc
import json
import sys

from headrace_sim.virtual.bench import Bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Modules that exist only in this interpreter. "uos" is the built-in `os`, as a board has it.
_bridge: "Any" = __import__("_bridge")
_os: "Any" = __import__("uos")
_vfs: "Any" = __import__("vfs")
_sys: "Any" = sys

# Emscripten's error numbers, and a board's: access, exists, invalid, is a folder, no such
# file, not a folder, not empty.
_ERRNO = {2: 13, 20: 17, 28: 22, 31: 21, 44: 2, 54: 20, 55: 39}
_FOLDER = 0x4000
_BLANK_BOARD_FREE_BYTES = 200_000
_bench: Bench


class _Flash:
    """The board's file system: one folder of the interpreter's, with a board's error numbers."""

    def __init__(self) -> None:
        self._folder = _vfs.VfsPosix("/flash")

    def ilistdir(self, folder: str) -> "Any":
        """With sizes, as littlefs gives them."""
        for entry in list(self.__getattr__("ilistdir")(folder)):
            size = self.stat((folder or ".") + "/" + entry[0])[6]
            yield (entry[0], entry[1], 0, 0 if entry[1] == _FOLDER else size)

    def __getattr__(self, name: str) -> "Any":
        method = getattr(self._folder, name)

        def call(*arguments: "Any") -> "Any":
            try:
                return method(*arguments)
            except OSError as error:
                raise OSError(_ERRNO.get(error.args[0], error.args[0])) from None

        return call


class _Gc:
    """The `gc` module. This interpreter's heap is large, and holds the simulated plant too."""

    def __getattr__(self, name: str) -> "Any":
        return getattr(gc, name)

    def mem_free(self) -> int:
        """What `flash` worked out that a real board would have free."""
        try:
            with open(_sys.path[0] + "/settings.json") as file:
                return int(json.load(file)["expected_free_heap_bytes"])
        except (OSError, ValueError, KeyError):
            return _BLANK_BOARD_FREE_BYTES


def handle(request: str) -> str:
    """Answer one request of `VirtualBoard`."""
    global _bench
    name, *arguments = json.loads(request)
    result = None
    if name == "build":
        _bench = Bench(arguments[0], _bridge.pause, _bridge.reset)
        _bench.set_world(arguments[1])
        _vfs.umount("/")
        _vfs.mount(_Flash(), "/")
        _bridge.reset(True)
    else:
        result = getattr(_bench, name)(*arguments)
    return json.dumps([_bench.chip.now_ms, result])


def restart(hard: bool) -> None:
    """Forget all that the board's own code has loaded, and run boot.py.

    The bench lives on, with the copy of the firmware's records that it imported for itself.
    """
    _bench.reset(hard)
    _sys.modules.clear()
    _sys.modules.update(time=_bench.chip, utime=_bench.chip, machine=_bench.machine, gc=_Gc())
    _sys.modules.update(_bench.network_modules())
    _sys.path[:] = ["", "/lib"]  # without this build's frozen extras, which a board lacks
    _os.chdir("/")
    scope = __import__("__main__").__dict__
    scope.clear()
    scope["__name__"] = "__main__"
    if "boot.py" in _os.listdir("/"):
        try:
            with open("/boot.py") as file:
                exec(file.read(), scope)
        except SystemExit:  # it has asked for a reset
            pass
        except BaseException as error:
            _sys.print_exception(error)
