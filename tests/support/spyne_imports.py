"""Import this before spyne. Its copy of `six` has only the import hook that Python 3.12 removed."""

import sys
from importlib.machinery import ModuleSpec

_SIX = "spyne.util.six"


class _MovedModules:
    def find_spec(self, name, path=None, target=None):
        return ModuleSpec(name, self, is_package=True) if name.startswith(f"{_SIX}.moves") else None

    def create_module(self, spec):
        return sys.modules[_SIX]._importer.load_module(spec.name)

    def exec_module(self, module):
        pass


sys.meta_path.insert(0, _MovedModules())
