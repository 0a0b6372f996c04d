# PyInstaller's recipe. packaging/build.py runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
PACKAGES = ("app", "dsp_core", "hardware", "models")
sys.path.insert(0, str(ROOT))

# Our libraries can use these, but do not for anything that we ask of them. check_inside.py would notice.
UNUSED_MODULES = [
    *("dask", "distributed", "fsspec", "hypothesis", "jinja2", "mypy", "pytest", "tkinter", "torch", "tornado", "yaml"),
    *("pkg_resources", "setuptools", "PIL._avif", "PySide6.QtNetwork", "PySide6.QtTest"),
    *("scipy.io._fast_matrix_market._fmm_core", "statsmodels.tsa.innovations", "statsmodels.tsa.statespace"),
    *("sklearn.cluster", "sklearn.datasets", "sklearn.manifold", "sklearn.neighbors", "sklearn.tree"),
]
UNUSED_FOLDERS = ("PySide6/Qt/translations", "PySide6/translations", "matplotlib/mpl-data/sample_data")
# ALSA looks for its plug-ins, PulseAudio's among them, where its own distribution keeps them. So each computer's is used.
SYSTEM_LIBRARIES = ("libasound.so.2",)


def own_data():
    """Every file of our packages that is not Python, and the manual, each with the folder that it goes to."""
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*")):
        if path.is_file() and path.suffix != ".py" and "__pycache__" not in path.parts:
            yield str(path), str(path.parent.relative_to(ROOT))
    for path in [*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*.png")]:
        yield str(path), str("app/gui/manual" / path.parent.relative_to(ROOT / "docs"))


def is_used(entry):
    return not Path(entry[0]).as_posix().startswith(UNUSED_FOLDERS)


def program(name, script, **options):
    """The run-time hooks come first among the scripts, and every program has them."""
    other_script = "run_script" if script == "__main__" else "__main__"
    scripts = [entry for entry in found.scripts if entry[0] != other_script]
    return EXE(archive, scripts, exclude_binaries=True, name=name, **options)


data = list(own_data())
data += copy_metadata("swallowscope")
data += copy_metadata("nidaqmx", recursive=True)  # it and nitypes both read their own versions on import
data += copy_metadata("pydicom")
data += collect_data_files("pydicom", includes=["data/*.json", "data/palettes/*"])  # it reads the first on import

found = Analysis(
    [str(ROOT / "app/__main__.py"), str(ROOT / "packaging/run_script.py")],
    pathex=[str(ROOT)],
    datas=data,
    hiddenimports=[
        *(name for package in PACKAGES for name in collect_submodules(package)),
        *collect_submodules("pydicom.pixels"),  # it loads its decoders by name
        *(f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf", "svg")),
        "_cffi_backend",  # sounddevice imports it from C
    ],
    hooksconfig={"matplotlib": {"backends": "Agg"}},
    excludes=UNUSED_MODULES,
    module_collection_mode={"dsp_core": "py"},  # the kernels' cache is stamped with these files, and lies beside them
)
binaries = [entry for entry in found.binaries if entry[0] not in SYSTEM_LIBRARIES]
archive = PYZ(found.pure)
icon = str(ROOT / "app/gui/icon.png") if sys.platform == "win32" else None
programs = [program("swallowscope", "__main__", icon=icon), program("run-script", "run_script")]
if sys.platform == "win32":  # the same program without a console, for the Start menu
    programs.append(program("swallowscope-window", "__main__", icon=icon, console=False))
COLLECT(*programs, binaries, list(filter(is_used, found.datas)), name="swallowscope")

sources = [source for _, source, _ in [*found.pure, *binaries] if source]
Path(workpath, "bundled.txt").write_text("\n".join(sources), encoding="utf-8")
