"""Drawing of arrays, for the ``plot`` methods of the package. Nothing here is public."""

__all__: list[str] = []
