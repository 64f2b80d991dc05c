"""Formats that are known but not read, and how to get a readable file from each."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...spec.errors import Refusal


@dataclass(frozen=True)
class Foreign:
    name: str
    advice: str
    suffixes: str
    opening: bytes = b"(?!)"  # a pattern; without one, the suffix of a file that is not text tells


_AS_CSV = "save the waveform as CSV"
_UNPACK = "unpack it first; of packed files only .zip is read"
SEL_RAW = "fetch the unfiltered event (`CEV R`), or the relay's COMTRADE record"
FORMATS = (
    Foreign("a MATLAB file", "in MATLAB, writematrix([t i], 'record.csv') exports it", ".mat", rb"MATLAB \d\.\d MAT"),
    Foreign("an HDF5 file", "export the time and the currents as CSV", ".h5 .hdf5", rb"\x89HDF\r\n"),
    Foreign("a LabVIEW TDMS file", "open it with NI's Excel add-in, and save the sheet as CSV", ".tdms", rb"TDS[mh]"),
    Foreign("a workbook", "save the sheet as CSV", ".xls .xlsx .xlsm .xlsb .ods", rb"\xd0\xcf\x11\xe0"),
    Foreign("an ATP-EMTP plot file", "export it as COMTRADE or CSV from the plotting program", ".pl4"),
    Foreign(
        "a PSCAD binary output", "have PSCAD save its channels as .out files, or record them as COMTRADE", ".psout"
    ),
    Foreign(
        "a SPICE raw file",
        "in LTspice choose File, Export data as text; in ngspice use wrdata",
        ".raw",
        rb"Title:.{0,2000}\nPlotname:|T\0i\0t\0l\0e\0:\0.{0,2000}P\0l\0o\0t\0n\0a\0m\0e\0:",
    ),
    Foreign("a Tektronix waveform", _AS_CSV, ".isf", rb"..:WFM#|:WFM(?:P|PRE|OUTPRE):"),
    Foreign("an oscilloscope's waveform", _AS_CSV, ".wfm"),
    Foreign("a LeCroy waveform", _AS_CSV, ".trc", rb".{0,32}WAVEDESC"),
    Foreign("a Keysight or Rigol waveform", _AS_CSV, "", rb"(?:AG|RG)\d\d.{3}[\0-\x08]"),
    Foreign("a Yokogawa waveform", _AS_CSV, ".wdf .wvf"),
    Foreign("a PicoScope file", f"in PicoScope, {_AS_CSV}", ".psdata"),
    Foreign("a PQDIF file", "export the waveform as COMTRADE from the meter's software", ".pqd .pqdif"),
    Foreign("an SEL event report for reading by eye", SEL_RAW, ".eve", rb".{0,400}Date:.{0,80}Time:.{0,200}\nFID=SEL"),
    Foreign("a sound file", "export its samples as CSV, and give --rate and --scale", ".wav", rb"RIFF....WAVE"),
    Foreign("a numpy file", "pass the array to ctsat.host.api.compensate, or use savetxt", ".npy .npz", rb"\x93NUMPY"),
    Foreign("a Parquet file", "export the table as CSV", ".parquet", rb"PAR1[\0-\x1f]"),
    Foreign("a PDF document", "ask for the relay's COMTRADE record", ".pdf", rb"%PDF-"),
    Foreign("a picture", f"{_AS_CSV}, not the screen", ".png .jpg .jpeg .bmp", rb"\x89PNG|\xff\xd8\xff"),
    Foreign("compressed", _UNPACK, ".gz .tgz .bz2 .xz .zst", rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd"),
    Foreign("a 7z, RAR or tar archive", _UNPACK, ".7z .rar .tar", rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]"),
)
_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes.split()}


def refuse_foreign(path: Path, head: bytes, is_text: bool) -> None:
    """Refuse a file that begins with `head` if it is of a known format, or else is not text."""
    known = next((each for each in FORMATS if re.match(each.opening, head[:4096], re.DOTALL)), None)
    if known is None and not is_text:
        known = _BY_SUFFIX.get(path.suffix.lower())
    if known:
        raise Refusal(f"{path}: this is {known.name}, which ctsat does not read; {known.advice}")
    if head.startswith(b"PK\x03\x04"):
        raise Refusal(f"{path}: this is a workbook or zip archive; save the sheet as CSV, or name the archive .zip")
    if not is_text:
        raise Refusal(f"{path}: this is not text, nor any format that ctsat knows; export it as COMTRADE or CSV")
