"""Write arrays as instruments and their software save them. The numbers are the caller's."""

import struct
from pathlib import Path

import h5py
import numpy as np

#: For each maker: the lines above the samples of channel 1, and the form of a row.
SCOPES = {
    "rigol": ("X,CH1,Start,Increment,\nSequence,Volt,0.000000e+00,1.000000e-06,\n", "{k},{v},"),
    "rigol-mso": ("CH1V,t0 =0.000000e+00, tInc = 1.000000e-06,\n", "{v},,"),
    "keysight": ("x-axis,1\nsecond,Volt\n", "{t:+.6E},{v}"),
    "siglent": (
        "Record Length,Analog:{n}\nSample Interval,CH1:1e-06\nVertical Units,CH1:V\n"
        "Source,CH1\nSecond,Volt\n",
        "{t:.9f},{v}",
    ),
    "tektronix": (
        "Model,MSO54\nFirmware Version,1.0\n\nWaveform Type,ANALOG\nSample Interval,1e-06\n"
        "Record Length,{n}\nVertical Units,V\n,\nTIME,CH1\n",
        "{t:.6e},{v}",
    ),
    "lecroy": (
        "LECROYWR64Xi,1,Waveform\nSegments,{segments},SegmentSize,{n}\n"
        "Segment,TrigTime,TimeSinceSegment1\n{triggers}Time,Ampl\n",
        "{t:.6e},{v}",
    ),
    "tektronix-tds": ("", "{beside},{t:.9f},{v},"),
}


def scope_csv(path: Path, volts: np.ndarray, maker: str) -> None:
    """One trace, or for LeCroy a sequence with a row of `volts` for each segment."""
    volts = np.atleast_2d(volts)
    (segments, n), (head, row) = volts.shape, SCOPES[maker]
    triggers = "".join(f"#{k + 1},01-Jan-2025 12:00:00,{k * 1e-3}\n" for k in range(segments))
    beside = [f"Record Length,{n:e},", "Sample Interval,1e-06,", ",,", "Source,CH1,"]
    rows = (
        row.format(k=k, t=k % n * 1e-6, v=v, beside=beside[k] if k < len(beside) else ",,")
        for k, v in enumerate(volts.ravel().tolist())
    )
    path.write_text(head.format(n=n, segments=segments, triggers=triggers) + "\n".join(rows) + "\n")


def lecroy_trc(
    path: Path,
    codes: np.ndarray,
    gain: float,
    offset: float = 0,
    order: str = "<",
    valid: tuple[int, int] | None = None,
) -> None:
    """Samples of 8 or 16 bits, with a row for each segment: volts = gain · code − offset.

    `valid` has the first and the last sample that were recorded, if not all were.
    """
    segments = len(codes) if codes.ndim == 2 else 1
    triggers = bytes(16 * segments * (segments > 1))
    header = bytearray(346)
    header[:26], header[196:197], header[244:245] = (
        b"WAVEDESC" + bytes(8) + b"LECROY_2_3",
        b"V",
        b"S",
    )
    struct.pack_into(f"{order}2h", header, 32, codes.itemsize - 1, order == "<")
    struct.pack_into(f"{order}7i", header, 36, 346, 0, 0, len(triggers), 0, 0, codes.nbytes)
    struct.pack_into(f"{order}i", header, 116, codes.size)
    struct.pack_into(f"{order}2i", header, 124, *(valid or (0, codes.size - 1)))
    struct.pack_into(f"{order}i", header, 144, segments)
    struct.pack_into(f"{order}2f", header, 156, gain, offset)
    struct.pack_into(f"{order}fd", header, 176, 1e-9, 0)
    body = bytes(header) + triggers + codes.astype(f"{order}i{codes.itemsize}").tobytes()
    path.write_bytes(b"#9%09d" % len(body) + body)


def labber_log(
    path: Path,
    stepped: dict[str, np.ndarray],
    logged: dict[str, np.ndarray],
    traces: dict[str, np.ndarray] | None = None,
    units: dict[str, str] | None = None,
) -> None:
    """Channels broadcast to [outer steps, inner step]; `traces` have a row for each entry."""
    text, names, columns = h5py.string_dtype(), [], []
    for name, values in (stepped | logged).items():
        parts = {"Real": np.real(values), "Imaginary": np.imag(values)}
        for info, part in (parts if np.iscomplexobj(values) else {"": values}).items():
            names.append((name, info))
            columns.append(np.atleast_2d(part))
    readings = [(name,) for name in (*logged, *(traces or {}))]
    with h5py.File(path, "w") as file:
        file["Data/Data"] = np.array(np.broadcast_arrays(*columns), float).transpose(2, 0, 1)
        file["Data/Channel names"] = np.array(names, [("name", text), ("info", text)])
        file["Log list"] = np.array(readings, [("channel_name", text)])
        file["Channels"] = np.array(
            list((units or {}).items()), [("name", text), ("unitPhys", text)]
        )
        for name, rows in (traces or {}).items():
            both = [rows.real, rows.imag] if np.iscomplexobj(rows) else [rows]
            file[f"Traces/{name}"] = np.transpose(both, (2, 0, 1))
            file[f"Traces/{name}"].attrs["complex"] = np.iscomplexobj(rows)
            file[f"Traces/{name}_N"], file[f"Traces/{name}_t0dt"] = [rows.shape[1]], [[0, 1e-9]]


def workbook(path: Path, **sheets: list[list[object]]) -> None:
    """A sheet of rows for each keyword."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
