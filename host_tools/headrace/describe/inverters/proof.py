"""The record that `commission --prove` leaves beside the site file."""

from pathlib import Path
from typing import Final, Literal

import msgspec

from headrace.common.errors import InputError
from headrace.common.files import replace_file

PASSED: Final = "passed"
FAILED: Final = "failed"
UNTESTED: Final = "untested"
Outcome = Literal["passed", "failed", "untested"]


class Result(msgspec.Struct, frozen=True, omit_defaults=True):
    """Of one test. Discharge and import are above zero, and each pair is before and during it."""

    test: str
    verdict: Outcome
    says: str
    modes: tuple[str, ...] = ()  # that are not to be used if it has failed
    asked_kw: float | None = None
    battery_kw: tuple[float, float] | None = None
    grid_kw: tuple[float, float] | None = None


class Proof(msgspec.Struct, frozen=True, kw_only=True):
    """It holds nothing that names the site, its place or its network."""

    format: Literal[1] = 1
    date: str
    headrace: str
    profile: str
    units: int
    battery_kwh: float
    battery_kw: tuple[float, float]  # to charge, and to discharge
    results: tuple[Result, ...]
    settings: dict[str, list[int]]  # the owner's, by name

    @property
    def failed_modes(self) -> tuple[str, ...]:
        failed = (mode for each in self.results if each.verdict == FAILED for mode in each.modes)
        return tuple(dict.fromkeys(failed))


def proof_path(site_path: Path) -> Path:
    return site_path.with_suffix(".proof.json")


def read_proof(site_path: Path, profile_name: str) -> Proof | None:
    """None if there is none, or it is of another profile."""
    path = proof_path(site_path)
    try:
        proof = msgspec.json.decode(path.read_bytes(), type=Proof)
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Remove it, and run `headrace commission --prove`."
        ) from None
    return proof if proof.profile == profile_name else None


def write_proof(site_path: Path, proof: Proof) -> None:
    replace_file(proof_path(site_path), msgspec.json.format(msgspec.json.encode(proof)) + b"\n")
