"""Files of earlier format versions, brought up to the present one as they are read."""

import numpy as np

from fockfit.measurements.stored import OWN
from fockfit.storage.archive import Archive

#: Any other kind in a file of version 1 is that of a user's own class.
_KINDS_OF_VERSION_1 = {
    *("binned-heterodyne", "heterodyne", "homodyne", "operators"),
    *("pauli", "photon-number", "quadratures", "wigner"),
}


def migrated(archive: Archive) -> Archive:
    """`archive` in the present format. All that version 3 of a fit added has a default."""
    return _from_version_1(archive) if archive.version == 1 else archive


def _from_version_1(archive: Archive) -> Archive:
    """All that version 2 added has a default, but for the mark on the kinds of users' classes."""
    arrays = dict(archive.arrays)
    for name in ("data.kind", "data.background.kind"):
        if name in arrays and str(arrays[name]) not in _KINDS_OF_VERSION_1:
            arrays[name] = np.array(OWN + str(arrays[name]))
    return Archive(2, archive.header, arrays)
