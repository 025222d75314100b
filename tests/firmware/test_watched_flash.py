"""The wrapper around a Pico's flash, on real MicroPython and littlefs."""

from support.micropython import run_unix

PICO = """
import gc, micropython, os, sys, vfs
from headrace_fw import files

memory = bytearray(212 * 4096)
reads = 0
interrupted = False

def copy(source, start, target, to, count):
    for at in range(count):
        target[to + at] = source[start + at]

def take_ctrl_c():
    global reads
    reads += 1
    if interrupted:
        raise KeyboardInterrupt

class Flash:
    def readblocks(self, block, buffer, offset):
        micropython.heap_lock()  # the chip's own code takes nothing from the heap
        copy(memory, block * 4096 + offset, buffer, 0, len(buffer))
        micropython.heap_unlock()
        take_ctrl_c()

    def writeblocks(self, block, buffer, offset):
        copy(buffer, 0, memory, block * 4096 + offset, len(buffer))

    def ioctl(self, operation, block):
        return 212 if operation == 4 else 4096 if operation == 5 else 0

vfs.VfsLfs2.mkfs(Flash(), progsize=256)
sys.modules["rp2"] = __import__("__main__")
"""
FULL_FOLDER = """
for number in range(100):
    with open("/%d" % number, "wb") as file:
        file.write(bytes(4096))
"""


def test_a_file_that_was_left_open_is_closed_by_the_garbage_collector():
    """As after a copy that was interrupted. Nothing can be allocated during a collection."""
    script = """
files.watch_flash()
def forget_to_close(name):
    open(name, "w").write("a note")
for name in "abcde":
    forget_to_close("/" + name)
gc.collect()
print(open("/a").read(), files.in_use)
"""
    assert run_unix(PICO + script) == "a note False\n"


def test_watching_takes_nothing_from_the_heap_to_read_a_full_log():
    """On a Pico each call frame from the heap takes most of a millisecond to find."""
    script = """
def bytes_and_reads_to_list():
    before = micropython.mem_total(), reads
    os.listdir("/")
    return micropython.mem_total() - before[0], reads - before[1]

bytes_and_reads_to_list()
print(*bytes_and_reads_to_list())
files.watch_flash()
print(*bytes_and_reads_to_list())
"""
    unwatched = 'vfs.umount("/"); vfs.mount(vfs.VfsLfs2(Flash(), readsize=256, progsize=256), "/")'
    printed = run_unix(PICO + unwatched + FULL_FOLDER + script)
    plain_bytes, plain_reads, watched_bytes, watched_reads = map(int, printed.split())
    assert 100 < watched_reads <= plain_reads
    assert watched_bytes <= plain_bytes


def test_ctrl_c_in_a_read_does_not_leave_the_files_in_use():
    script = """
interrupted = True
try:
    os.listdir("/")
except KeyboardInterrupt:
    print(files.in_use)
"""
    assert run_unix(PICO + "files.watch_flash()" + FULL_FOLDER + script) == "False\n"
