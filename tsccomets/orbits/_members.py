"""Many members of a family at once, for searches."""

from collections.abc import Iterable

from tsccomets.cr3bp import System
from tsccomets.orbits._backbone import backbone
from tsccomets.orbits._families import HaloOrbit, LyapunovOrbit, VerticalOrbit, build
from tsccomets.orbits._periodic import PeriodicOrbit

KINDS = {cls.family: cls for cls in (HaloOrbit, LyapunovOrbit, VerticalOrbit)}


def members(
    kind: str, point: str, system: System, amplitudes: Iterable[float]
) -> list[PeriodicOrbit]:
    """The orbits that exist at these nondimensional amplitudes. Halos are northern."""
    family = backbone(kind, point, system.mu)
    found = (family.at_amplitude(float(amplitude)) for amplitude in amplitudes)
    return [build(KINDS[kind], system, family, each) for each in found if each is not None]


def between(a: PeriodicOrbit, b: PeriodicOrbit, fraction: float) -> PeriodicOrbit:
    """The member whose amplitude lies ``fraction`` (0 to 1) of the way from ``a`` to ``b``."""
    if fraction in (0, 1):
        return b if fraction else a
    amplitude = a._amplitude + fraction * (b._amplitude - a._amplitude)
    (orbit,) = members(a.family, a.point, a.system, [amplitude])
    return orbit._mirrored(time=False, north_south=orbit.branch != a.branch)[0]
