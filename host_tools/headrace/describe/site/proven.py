"""A site without the inverter's modes that failed when they were proved."""

from msgspec.structs import replace

from headrace.describe.inverters.proof import proof_path, read_proof
from headrace.describe.site.site_file import Site
from headrace_fw.inverter.modes import CHARGE, EXPORT, HOLD


def as_proven(site: Site) -> tuple[Site, list[str]]:
    """Also returns a warning, if any has failed. The other modes gain little without a hold."""
    inverter, grid = site.inverter, site.grid
    if not (site.profile and inverter and inverter.profile and grid):
        return site, []
    proof = read_proof(site.path, site.profile.name)
    if not (failed := proof.failed_modes if proof else ()):
        return site, []
    profile = replace(inverter.profile, failed=failed)
    if {HOLD, EXPORT} & set(failed):
        profile = replace(profile, modes=replace(profile.modes, export=()))
    if {HOLD, CHARGE} & set(failed):
        grid = replace(grid, may_charge=False)
    warning = (
        f"These of the inverter's modes failed their proof, and are not used: {', '.join(failed)}. "
        f"{proof_path(site.path).name} says why."
    )
    return replace(site, inverter=replace(inverter, profile=profile), grid=grid), [warning]
