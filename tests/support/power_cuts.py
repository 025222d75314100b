"""For unix MicroPython: the firmware on real littlefs, over flash whose power can be cut.

`Flash` keeps a journal of its writes. The flash as a power cut leaves it at write `n` is the
first `n` of them, and then none or half of the next.
"""

import json
import sys

import vfs

from headrace_sim.virtual.bench import Bench

BLOCK = 4096
PICO_W_BLOCKS = 212
ERASED = b"\xff" * BLOCK


class Flash:
    def __init__(self, blocks=None):
        self.blocks = dict(blocks or {})
        self.journal = []
        self.erases = {}
        self.interrupt = None  # called inside each operation, as a Pico calls timer callbacks

    def readblocks(self, block, buffer, offset):
        buffer[:] = memoryview(self.blocks.get(block, ERASED))[offset : offset + len(buffer)]
        self._interrupt()

    def writeblocks(self, block, buffer, offset):
        self.put(block, offset, bytes(buffer))
        self._interrupt()

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] = self.erases.get(block, 0) + 1
            self.put(block, 0, ERASED)
            self._interrupt()
        return {4: PICO_W_BLOCKS, 5: BLOCK}.get(operation, 0)

    def put(self, block, offset, data):
        old = self.blocks.get(block, ERASED)
        self.blocks[block] = old[:offset] + data + old[offset + len(data) :]
        if self.journal is not None:
            self.journal.append((block, offset, data))

    def _interrupt(self):
        interrupt, self.interrupt = self.interrupt, None
        if interrupt:
            interrupt()
            self.interrupt = interrupt


class Board:
    """Powers up from `flash` as a Pico does. With `pico`, the firmware can tell that it is one."""

    def __init__(self, flash, bench, pico=False):
        self.flash = flash
        self.pico = pico
        self.bench = Bench(bench, lambda ms: None, lambda hard: None)
        self.bench.set_world({"load_w": 1000, "available_w": 3000})
        self.restart()

    def Flash(self):  # this object stands in for the module `rp2`
        return self.flash

    def restart(self):
        self.bench.reset(False)
        vfs.umount("/")
        vfs.mount(vfs.VfsLfs2(self.flash, readsize=256, progsize=256), "/")
        sys.modules.clear()
        sys.modules.update(time=self.bench.chip, machine=self.bench.machine)
        if self.pico:
            sys.modules["rp2"] = self
        sys.path[:] = [""]
        self.scope = {}
        if "boot.py" in __import__("os").listdir("/"):
            with open("/boot.py") as file:
                boot = file.read()
            try:
                exec(boot, self.scope)
            except SystemExit:  # it has gone back to the previous boot.py
                self.restart()

    def call(self, name, *arguments):
        """A request, as the laptop makes it."""
        remote, printed = sys.modules["headrace_fw.remote"], []
        remote.print = printed.append
        remote.serve(json.dumps([name, arguments]))
        return json.loads(printed[0])

    def ticks(self):
        return self.call("status")["ticks"]

    def replay(self, steps):
        """Each step is code from the host, None for a soft reset, or milliseconds to let pass."""
        for step in steps:
            if step is None:
                self.restart()
            elif isinstance(step, int):
                self.bench.advance(step)
            else:
                exec(step, self.scope)


def prepared(pico=False):
    """A board that has been through the steps "before" of script.json, and that file."""
    with open("script.json") as file:
        script = json.load(file)
    flash = Flash()
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    board = Board(flash, script["bench"], pico)
    board.replay(script["before"])
    return board, script


def cut_at_every_write(observe, torn_only=False):
    """Print what `observe(board)` sees after a cut at each write of the steps "during"."""
    board, script = prepared()
    so_far = Flash(board.flash.blocks)
    so_far.journal = None
    board.flash.journal.clear()
    board.replay(script["during"])
    print("CUTS")
    for block, offset, data in board.flash.journal:
        for part in (len(data) // 2,) if torn_only else (0, len(data) // 2):
            cut = Flash(so_far.blocks)
            cut.put(block, offset, data[:part])
            print(json.dumps(observe(Board(cut, script["bench"]))))
        so_far.put(block, offset, data)
    print(json.dumps(observe(Board(so_far, script["bench"]))))
