"""Federated low-rank matrix completion.

Columns are what a party owns, such as users or sensors. Rows are what all parties share, such as
items or times. `fit` runs a federation on this machine, `join` takes part in a real one, `load`
opens a model's folder, `refresh` updates one, and `Imputer` fills tables for scikit-learn.
"""

from typing import TYPE_CHECKING

try:
    from . import _native
except ImportError as error:
    raise ImportError(
        f"fedmc's compiled part did not load: {error}. A wheel uses the libraries of the system "
        "that built it; `scripts/install-deps.sh build` in fedmc's source installs them"
    ) from error

from ._errors import FederationError, FedmcError, FedmcWarning, InputError, NumericalError
from ._factors import Factors
from ._federation import fit, join
from ._model import Model, load, refresh

if TYPE_CHECKING:
    from ._imputer import Imputer

__version__: str = _native.VERSION
__all__ = [
    "Factors",
    "FederationError",
    "FedmcError",
    "FedmcWarning",
    "Imputer",
    "InputError",
    "Model",
    "NumericalError",
    "fit",
    "join",
    "load",
    "refresh",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Importing scikit-learn takes longer than many a fit.
        if name != "Imputer":
            raise AttributeError(f"module 'fedmc' has no attribute {name!r}")
        from ._imputer import Imputer

        return Imputer

    def __dir__() -> list[str]:
        return [*globals(), "Imputer"]
