"""Builds the wheel for pip (PEP 517). It needs the whole source tree, since the wheel holds the C libraries.

The wheel is these modules and those libraries, for any Python 3. Making it takes no other Python
package, so pip needs no index, as on a hospital's closed network.
"""

import base64
import hashlib
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# Debian 12's, which CI runs.
EXTRAS = {
    "psycopg": "psycopg>=3.1.7",
    "pandas": "pandas>=1.5.3",
    "sqlalchemy": "SQLAlchemy>=1.4.46",
    "django": "Django>=3.2.25",
}


def libraries_at(core: Path) -> dict[str, bytes]:
    plan = core.with_name("libibeet-plan.so.1")
    found = {"ibeet/libibeet.so.1": core.read_bytes()}
    return found | ({f"ibeet/{plan.name}": plan.read_bytes()} if plan.exists() else {})


def built_libraries() -> dict[str, bytes]:
    """A machine that has only the core's dependencies gets a wheel that encrypts, and has no plans."""
    with tempfile.TemporaryDirectory(
        prefix="build-", dir=ROOT if os.access(ROOT, os.W_OK) else None
    ) as build:
        configure = ["cmake", "-S", str(ROOT), "-B", build, "-DIBEET_EXTENSION=OFF", "--log-level=WARNING"]
        configure.append(f"-DIBEET_WERROR={os.environ.get('WERROR', 'OFF')}")  # as for make
        targets = ["ibeet_c", "ibeet_plan_c"]
        if subprocess.run(configure).returncode != 0:
            print("Building without plans and loading, which need `make deps`.", file=sys.stderr)
            subprocess.run([*configure, "-DIBEET_CLIENT=OFF"], check=True)
            targets.pop()
        jobs = str(os.cpu_count() or 1)
        subprocess.run(["cmake", "--build", build, "--parallel", jobs, "--target", *targets], check=True)
        return libraries_at(Path(build, "core", "c", "libibeet.so.1"))


def metadata(version: str, summary: str) -> str:
    lines = ["Metadata-Version: 2.1", "Name: ibeet", f"Version: {version}", f"Summary: {summary}"]
    lines += ["Requires-Python: >=3.11", "Description-Content-Type: text/markdown"]
    for extra, requirement in EXTRAS.items():
        lines += [f"Provides-Extra: {extra}", f'Requires-Dist: {requirement}; extra == "{extra}"']
    return "\n".join(lines) + "\n\n" + (HERE / "README.md").read_text(encoding="utf-8")


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(
    wheel_directory: str, config_settings: dict[str, str] | None = None, metadata_directory: str | None = None
) -> str:
    """The setting `library` names a libibeet.so.1 that is built already, with any libibeet-plan beside it."""
    about = json.loads((ROOT / "META.json").read_text(encoding="utf-8"))
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
    info = f"ibeet-{about['version']}.dist-info"
    library = (config_settings or {}).get("library")

    files = {
        path.relative_to(HERE).as_posix(): path.read_bytes() for path in sorted(HERE.glob("ibeet/**/*.py"))
    }
    files["ibeet/py.typed"] = b""
    files |= libraries_at(Path(library)) if library else built_libraries()
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/METADATA"] = metadata(about["version"], about["abstract"]).encode()
    files[
        f"{info}/WHEEL"
    ] = f"Wheel-Version: 1.0\nGenerator: ibeet\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = "".join(record_line(name, content) for name, content in files.items()) + f"{info}/RECORD,,\n"
    files[f"{info}/RECORD"] = record.encode()

    name = f"ibeet-{about['version']}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)
    return name
