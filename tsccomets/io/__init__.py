"""Readers of orbit files and clients of JPL's services. They return plain records.

`tsccomets.comets.Comet` is the way in; nothing here is public.
"""

__all__: list[str] = []
