# PyInstaller's recipe. packaging/build.py runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))

data = [(str(ROOT / name), str(Path(name).parent)) for name in ("models/demo.json", "app/gui/icon.png")]
data += [(str(ROOT / "app/exam/protocols"), "app/exam/protocols")]
data += copy_metadata("swallowscope")
data += copy_metadata("nidaqmx", recursive=True)  # it and nitypes both read their own versions on import
data += copy_metadata("pydicom")
data += collect_data_files("pydicom", includes=["data/*.json", "data/palettes/*"])  # it reads the first on import

found = Analysis(
    [str(ROOT / "app/__main__.py")],
    pathex=[str(ROOT)],
    datas=data,
    hiddenimports=[
        *(name for package in ("app", "dsp_core", "hardware", "models") for name in collect_submodules(package)),
        *collect_submodules("pydicom.pixels"),  # it loads its decoders by name
        *(f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf", "svg")),
    ],
    hooksconfig={"matplotlib": {"backends": "Agg"}},
    excludes=["dask", "distributed", "hypothesis", "mypy", "pytest", "tkinter"],
    module_collection_mode={"dsp_core": "py"},  # the kernels' cache is stamped with these files
)
archive = PYZ(found.pure)
icon = str(ROOT / "app/gui/icon.png") if sys.platform == "win32" else None
programs = [EXE(archive, found.scripts, exclude_binaries=True, name="swallowscope", icon=icon)]
if sys.platform == "win32":  # the same program without a console, for the Start menu
    programs.append(EXE(archive, found.scripts, exclude_binaries=True, name="swallowscope-window", icon=icon, console=False))
COLLECT(*programs, found.binaries, found.datas, name="swallowscope")

Path(workpath, "bundled.txt").write_text(
    "\n".join(f"{source}" for _, source, _ in [*found.pure, *found.binaries] if source), encoding="utf-8"
)
