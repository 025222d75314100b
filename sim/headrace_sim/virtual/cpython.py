"""Boots a board's files under CPython: quicker than the virtual board, and open to a debugger."""

import builtins
import errno
import io
import json
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from headrace_fw.compat import heap_lock, heap_unlock
from headrace_sim.virtual.bench import Bench


class _Writer(io.BytesIO):
    """As on littlefs, what is written appears when the file is closed."""

    def __init__(self, files: dict[str, bytes], path: str, append: bool) -> None:
        super().__init__()
        self._files, self._path = files, path
        kept = files.setdefault(path, b"")
        self.write(kept if append else b"")

    def write(self, content: Any) -> int:
        return super().write(content.encode() if isinstance(content, str) else content)

    def close(self) -> None:
        if not self.closed:
            self._files[self._path] = self.getvalue()
        super().close()


class _Flash:
    """The `os` module and `open`, over a dict. A folder exists for as long as a file is in it."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self._files = files

    def open(self, path: str, mode: str = "r") -> io.BytesIO | io.StringIO:
        if mode == "r":
            return io.StringIO(self._content(path).decode())
        if mode[0] == "r":
            return io.BytesIO(self._content(path))
        return _Writer(self._files, path, append=mode[0] == "a")

    def ilistdir(self, folder: str) -> list[tuple[str, int]]:
        prefix = folder.rstrip("/") + "/"
        inside = (path[len(prefix) :].split("/") for path in self._files if path.startswith(prefix))
        return sorted({(parts[0], 0x4000 if parts[1:] else 0x8000) for parts in inside})

    def listdir(self, folder: str) -> list[str]:
        return [name for name, _ in self.ilistdir(folder)]

    def stat(self, path: str) -> tuple[int, ...]:
        return (0x8000, 0, 0, 0, 0, 0, len(self._content(path)), 0, 0, 0)

    def mkdir(self, path: str) -> None:
        pass

    rmdir = mkdir

    def remove(self, path: str) -> None:
        self._content(path)
        del self._files[path]

    def rename(self, old: str, new: str) -> None:
        self._files[new] = self._content(old)
        del self._files[old]

    def _content(self, path: str) -> bytes:
        if path not in self._files:
            raise OSError(errno.ENOENT, path)
        return self._files[path]


@cache
def _compiled(source: bytes, path: str) -> CodeType:
    return compile(source, path, "exec")


class CPythonBoard:
    """The firmware gets its own `import`, `open`, `time` and `machine`; ours stay untouched.

    `exec_raw` and `enter_raw_repl` are those of an mpremote transport, so the link can drive it.
    """

    def __init__(self, bench: dict[str, Any]) -> None:
        self.bench = Bench(bench, lambda ms: None, self._restart)
        self.files: dict[str, bytes] = {}
        self._restart(hard=True)

    @property
    def runtime(self) -> Any:
        """The running firmware's `Runtime`, or None. A site's build has other names in it."""
        return getattr(self._sys.modules.get("headrace_fw.runtime"), "current", None)

    def advance(self, ms: int) -> None:
        """Let time pass, through any reset by the watchdog."""
        end_ms = self.bench.chip.now_ms + ms
        while self.bench.chip.now_ms < end_ms:
            self.bench.advance(end_ms - self.bench.chip.now_ms)

    def power_cycle(self, off_s: int = 0) -> None:
        self.bench.power_cycle(off_s)

    def soft_reset(self) -> None:
        self._restart(hard=False)

    def call(self, name: str, *arguments: object) -> Any:
        """Call a function of `headrace_fw.remote`."""
        self._printed.seek(self._printed.truncate(0))
        self._load("headrace_fw.remote").serve(json.dumps([name, arguments]))
        return json.loads(self._printed.getvalue())

    def exec_raw(self, code: str, timeout: float) -> tuple[bytes, bytes]:
        self._printed.seek(self._printed.truncate(0))
        try:
            exec(code, self._scope)
        except Exception:
            return self._printed.getvalue().encode(), traceback.format_exc().encode()
        return self._printed.getvalue().encode(), b""

    def enter_raw_repl(self, soft_reset: bool, timeout_overall: float) -> None:
        if soft_reset:
            self.soft_reset()

    def _restart(self, hard: bool) -> None:
        self.bench.reset(hard)
        self._printed = io.StringIO()
        self._sys = SimpleNamespace(
            path=[],
            modules={},
            implementation=sys.implementation,
            platform=sys.platform,
            print_exception=lambda error, file: traceback.print_exception(error, file=file),
        )
        flash = _Flash(self.files)
        self._given = {
            "sys": self._sys,
            "os": flash,
            "time": self.bench.chip,
            "machine": self.bench.machine,
            "micropython": SimpleNamespace(
                kbd_intr=lambda char: None, heap_lock=heap_lock, heap_unlock=heap_unlock
            ),
            "gc": SimpleNamespace(collect=lambda: None, mem_free=lambda: 0, mem_alloc=lambda: 0),
        } | self.bench.network_modules()
        self._own: dict[str, Any] = {  # also in each module's globals, which PyPy needs
            "__import__": self._import,
            "open": flash.open,
            "print": partial(print, file=self._printed),
        }
        self._builtins = vars(builtins) | self._own
        self._scope = self._own | {"__name__": "__main__", "__builtins__": self._builtins}
        with suppress(SystemExit):  # it has asked for a reset, and that is done
            raised = self.exec_raw(self.files.get("/boot.py", b"").decode(), 0)[1].decode()
            self.boot_error = raised or self._scope.get("start_fault", "")

    def _import(
        self,
        name: str,
        _globals: object = None,
        _locals: object = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> Any:
        if name in self._given:
            return self._given[name]
        if name.partition(".")[0] != "headrace_fw":
            return __import__(name, fromlist=fromlist or ())
        module = self._load(name)
        for wanted in fromlist or ():
            if wanted and not hasattr(module, wanted):
                self._load(f"{name}.{wanted}")
        return module if fromlist else self._load("headrace_fw")

    def _load(self, name: str) -> Any:
        if name in self._sys.modules:
            return self._sys.modules[name]
        parent_name, _, own_name = name.rpartition(".")
        parent = self._load(parent_name) if parent_name else None
        stems = [f"{folder}/{name.replace('.', '/')}" for folder in self._sys.path]
        paths = [stem + end for stem in stems for end in (".py", "/__init__.py")]
        path = next((each for each in paths if each in self.files), None)
        if path is None:
            raise ImportError(f"no module named {name!r}")
        module = self._sys.modules[name] = ModuleType(name)
        vars(module).update(self._own, __builtins__=self._builtins, __file__=path)
        try:
            exec(_compiled(self.files[path], path), vars(module))
        except BaseException:
            del self._sys.modules[name]
            raise
        if parent:
            setattr(parent, own_name, module)
        return module
