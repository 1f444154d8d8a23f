"""Readers of orbit files and clients of JPL's services.

`tsccomets.comets.Comet` is the way in. Only the clients' settings and their error are public.
"""

from tsccomets.io._service import Conf, ServiceError, conf

__all__ = ["Conf", "ServiceError", "conf"]
