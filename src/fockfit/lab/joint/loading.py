"""Which reader a set of files goes to."""

from fockfit.data import Data
from fockfit.lab import wigner
from fockfit.lab.joint import columns, options, parity, qubit, shots
from fockfit.lab.kinds import reader
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.lab.source import Source


def load(files: list[Source], given: FileOptions, log: Log) -> Data:
    """The data in `files`, of one mode or of a joint system."""
    if isinstance(given, options.Homodyne):
        return shots.homodyne(files, given, log)
    if isinstance(given, options.Heterodyne):
        return shots.heterodyne(files, given, log)
    if isinstance(given, options.Wigner):
        return parity.load(files, given, log)
    if isinstance(given, wigner.Options) and given.qubit is not None:
        return qubit.load(files, given, log)
    for index in range(len(files)):  # no name may keep a file alive: its reader releases it
        columns.require_one_mode(files[index])
    return reader(given.measurement).load(files, given, log)
