"""Completely positive and copositive tensors, with proofs that anyone can check."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `import polycp` and `polycp --help` start at once.
_HOMES = {
    "algebra.dehomogenization": ["dehomogenize", "dehomogenize_moments", "homogenize"],
    "algebra.tensor": ["SymmetricTensor"],
    "batch": ["solve_many"],
    "certificates.certificate": ["Certificate"],
    "compiler.compiled": ["compile_program"],
    "conic.applications": ["complete_cp", "nearest_cp"],
    "conic.nonnegative": ["check_nonnegative"],
    "conic.optimize": ["conic_program", "maximize", "minimize"],
    "copositive.check": ["check_copositive"],
    "copositive.minimize": ["minimize_on_simplex"],
    "copositive.relaxations": ["copositive_program"],
    "cp.check": ["check_cp"],
    "cp.moment": ["cp_program"],
    "errors": ["InputError"],
    "formats.loading": ["load"],
    "formats.saving": ["save"],
    "plots": ["plot"],
    "programs.cones": ["Ideal", "QuadraticModule"],
    "programs.constraints": ["CP", "PSD", "Copositive", "SecondOrder"],
    "programs.moments": ["MomentSequence"],
    "results.decomposition": ["Decomposition"],
    "results.minimum": ["Minimum"],
    "results.solution": ["Solution"],
    "results.verdict": ["Verdict"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)

if TYPE_CHECKING:
    pass
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'polycp' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"polycp.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
