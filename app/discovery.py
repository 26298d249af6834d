"""Find the parts that a package's modules offer, so that a new page, route, command or loop is one new file."""

import importlib
import pkgutil
from typing import Any, TypeVar

T = TypeVar("T")


def discover(package: str, attribute: str) -> list[Any]:
    """The value of `attribute` in each module or subpackage of `package` that defines it, in name order."""
    names = sorted(info.name for info in pkgutil.iter_modules(importlib.import_module(package).__path__))
    modules = [importlib.import_module(f"{package}.{name}") for name in names]
    return [getattr(module, attribute) for module in modules if hasattr(module, attribute)]


def subclasses(package: str, base: type[T]) -> list[type[T]]:
    """The direct subclasses of `base` that are defined anywhere in `package`, all of which this imports."""
    for info in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(info.name)
    return [each for each in base.__subclasses__() if each.__module__.startswith(f"{package}.")]
