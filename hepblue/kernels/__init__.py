"""What compiled code shares. Internal: importing it imports numba."""

from hepblue.kernels.compiling import jit
from hepblue.kernels.normals import fill_normals, fill_uniforms

__all__ = ["fill_normals", "fill_uniforms", "jit"]
