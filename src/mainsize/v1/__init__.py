"""The gRPC stubs, under the names that protoc gives them: `from mainsize.v1 import orchestrator_pb2`.

This package would hide stubs that a program generates for itself, so it offers the same ones.
"""

import sys
from importlib import import_module
from pkgutil import iter_modules

from mainsize_services.wire import v1 as _stubs

for _module in iter_modules(_stubs.__path__):
    globals()[_module.name] = import_module(f"{_stubs.__name__}.{_module.name}")
    sys.modules[f"{__name__}.{_module.name}"] = globals()[_module.name]
