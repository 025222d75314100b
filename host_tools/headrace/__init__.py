"""Plan, simulate and install a Headrace plant from a laptop.

Data goes through the packages in this order: `read`, `describe`, `forecast`, `plan`, `send`,
`watch`.
"""

import sys

from headrace.moved import MovedModules

__version__ = "0.1.0"

# First in line, or a moved package's modules would be loaded a second time under their old names.
sys.meta_path.insert(0, MovedModules())
