"""The store: the folder of HDF5 files through which the three programs talk."""

from shared.store.folder import locked
from shared.store.functions import (
    read_coverage_functions,
    reusable_coverage_functions,
    write_coverage_functions,
)
from shared.store.models import StoredModel, model_digest, read_model, write_model
from shared.store.results import read_result, write_result

__all__ = [
    "StoredModel",
    "locked",
    "model_digest",
    "read_coverage_functions",
    "read_model",
    "read_result",
    "reusable_coverage_functions",
    "write_coverage_functions",
    "write_model",
    "write_result",
]
