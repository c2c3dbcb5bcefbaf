"""Cohort epidemiology where the data already is."""

import lazy_loader

__version__ = "0.2.0"
# The names in __init__.pyi are imported on first use: the command line needs no Ibis, which is slow to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
