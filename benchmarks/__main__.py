import platform
import sys

import jax

from . import adjoint, circuits, cliffs, commands, forms, network, python_model, scaling, simulators, studies

print(f"{platform.machine()}, Python {platform.python_version()}, JAX {jax.__version__}")
for module in (python_model, cliffs, simulators, circuits, forms, network, commands, studies, adjoint, scaling):
    if not sys.argv[1:] or module.__name__.rpartition(".")[2] in sys.argv[1:]:
        for work, ratio, detail in module.measure():
            print(f"{work:<62}{ratio:>8.3g}   {detail}", flush=True)
