"""Runs one pickled case from standard input, in a process of its own, and prints the result.

PyPy runs it about ten times as fast, once it is taught two things that it lacks.
"""

import __future__

import builtins
import json
import pickle
import sys
from importlib.machinery import SourceFileLoader


def _teach_pypy():
    plain_compile, plain_import = compile, __import__

    def lazy_compile(source, path, mode, *_, **__):
        """Its Python 3.9 cannot evaluate an annotation such as `int | None`."""
        return plain_compile(source, path, mode, __future__.annotations.compiler_flag)

    def own_import(name, scope=None, *rest, **named):
        """It ignores a module's own `__builtins__`, which is how a board gets its `machine`."""
        own = scope.get("__builtins__") if scope else None
        importer = own["__import__"] if isinstance(own, dict) else own_import
        return (plain_import if importer is own_import else importer)(name, scope, *rest, **named)

    import pypyjit

    pypyjit.set_param(trace_limit=1800)  # a tick has many branches, and short traces suit it best
    sys.dont_write_bytecode = True
    SourceFileLoader.source_to_code = lambda _, source, path, **__: lazy_compile(
        source, path, "exec"
    )
    builtins.compile, builtins.__import__ = lazy_compile, own_import


def main():
    if sys.implementation.name == "pypy":
        _teach_pypy()
    from headrace_sim.referee import Violation
    from support.soak.episode import Episode
    from support.soak.inverter_episode import InverterEpisode

    case = pickle.load(sys.stdin.buffer)
    episode = InverterEpisode if case["kind"] == "inverter" else Episode
    try:
        result = {"counts": episode(case).run()}
    except Violation as violation:
        result = {"violation": ": ".join(violation.args)}
    print(json.dumps(result))


if __name__ == "__main__":
    main()
